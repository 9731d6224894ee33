use super::*;

/// Each secret stands between « and ». Arguments are parted by ¦.
const PLACES: &[&str] = &[
    "postgres://me:«pw»@db.example/app",
    "redis://:«pw»@cache:6379/0",
    "--dsn=postgresql://ann:«pw»@localhost/db",
    "-e¦DATABASE_URL=mysql://ann@corp:«pw»@db:3306/app?user=me@home",
    "mongodb://ann:«pw»@one:27017,two:27017/app",
    "postgres://ann:«123/abc»@db/app",
    "https://ann:«p@w»@a.example/mcp?mail=me@home.example",
    "https://«0123456789abcdef0123456789abcdef»@errors.example/7",
    "-c¦sync amqp://a:«one»@in/ amqp://b:«two»@out/ --mail me@home.example",
    "ann:«p@w»@tcp(db:3306)/app",
    "--proxy=CORP\\ann:«pw»@proxy.example:8080",
    "jdbc:oracle:thin:ann/«pw»@db:1521:app",
    "jdbc:postgresql://db:5432/app?user=me@home&password=«p w»&ssl=true",
    "jdbc:sqlserver://db:1433;user=me@home;password={«p;}}w»};encrypt=true",
    "Server=db;User Id=ann; Password=«p w=1»;Encrypt=true",
    "Endpoint=sb://bus.example/;SharedAccessKeyName=root;SharedAccessKey=«a+b/c=»",
    "host=db user=ann password=«pw» dbname=app",
    "host=db password = '«p \\' w»' dbname=app",
    "https://a.example/mcp?profile=x%20y&api_key=«abc»",
    "https://a.example/mcp#access_token=«abc»",
    "https://a.example/mcp?db=«postgres%3A%2F%2Fann%3Apw%40db%2Fapp»&page=2",
    "https://a.example/s/«ZmFrZS1rZXktZm9yLWEtdGVzdC0xMjM0NTY3OA==»/mcp",
    "-y¦--api-key¦«abc»¦--token=«abc»¦GH_PAT=«abc»¦Authorization:« abc»¦--path¦/tmp",
    "--env=API_KEY=«a b»",
    "--header=Authorization: «Bearer abc»",
    "--header¦X-Tenant-Access: «abc»¦-H¦Accept: text/plain",
    "--headers¦X-Api-Key¦«abc»",
    "-u¦ann:«pw»",
    "-c¦API_KEY=«abc serve»",
    "-c¦cd app && TOKEN=«abc» serve --password \"«p w»\" --api-key «abc» -v",
    "-c¦curl -H 'Authorization: «Basic abc»' 'https://a.example/?key=«abc»' -s",
    "--config¦{\"apiKey\": \"«a\\\"b»\", \"auth\": {\"password\":\"«pw»\"}, \"port\": 1}",
    "--config¦\"{\\\"token\\\":\\\"«abc»\\\"}\"",
    "«sk-made-up-0123456789abc»¦--with=«ghp_madeup0123456789abcdef»",
    "«eyJhbGciOiJub25lIn0.eyJtYWRlIjoidXAifQ.c2ln»",
    "--identity=«-----BEGIN PRIVATE KEY-----\nbWFkZSB1cA\n-----END PRIVATE KEY-----»",
    // No secrets.
    "https://a.example¦https://auth:8443/@scope/name?mail=me@home.example¦http://[::1]:80/a@b",
    "postgres://db:5432/app?user=me@home¦ssh://git@host.example:22/repo¦git@host.example:team/repo",
    "@scope/name@1.2.3¦npm:name@1.2.3¦image:tag@sha256:0123¦team/monkey:latest¦name@latest",
    "-v¦/home/ann/key:/key¦-u¦1000:1000¦-H¦tcp://docker:2375¦--max-tokens¦5¦--key-file=/etc/a.pem",
    "some-long-package-name-for-version-2¦123e4567-e89b-12d3-a456-426614174000¦https://a.example/?code=de",
    "/tmp/ZmFrZS1rZXktZm9yLWEtdGVzdC0xMjM0NTY3OA/x¦file:///ZmFrZS1rZXktZm9yLWEtdGVzdC0xMjM0NTY3OA",
];

fn arguments(line: &str) -> Vec<String> {
    line.split('¦').map(String::from).collect()
}

#[test]
fn secrets_are_found_wherever_people_put_them_and_the_rest_keeps_its_bytes() {
    for place in PLACES {
        let parts: Vec<_> = place.split(['«', '»']).collect();
        let given = arguments(&parts.concat());
        let secrets: Vec<_> = parts.iter().skip(1).step_by(2).map(|secret| secret.trim()).collect();
        assert_eq!(secrets_in_args(&given), secrets, "{place}");

        let shown = args(&given);
        assert_eq!(secrets_in_args(&shown), [""; 0], "{place}");
        let rest: Vec<_> = parts.into_iter().step_by(2).collect();
        assert_eq!(args(&shown), arguments(&rest.join(MASK)), "{place}");
    }
}

#[test]
fn a_code_that_is_as_long_as_a_key_is_one() {
    let given = arguments("https://a.example/api?code=0123456789abcdef0123456789&page=2");
    assert_eq!(secrets_in_args(&given), ["0123456789abcdef0123456789"]);
    assert_eq!(args(&given), ["https://a.example/api?code=012****789&page=2"]);
}

#[test]
fn a_password_may_hold_any_two_signs() {
    let signs = || (' '..='~').filter(|c| !c.is_ascii_alphanumeric()).chain(['ü']);
    for (one, other) in signs().flat_map(|one| signs().map(move |other| (one, other))) {
        let password = format!("Tr0{one}ub4{other}dor");
        assert_eq!(proxy(&format!("ann:{password}@proxy:1")), "ann:****@proxy:1");
        assert_eq!(proxy(&format!("socks5://ann:{password}@proxy")), "socks5://ann:****@proxy");
        // After a host, a space starts the next word.
        if (one, other) != ('@', ' ') {
            assert_eq!(url(&format!("--dsn=pg://ann:{password}@db/app")), "--dsn=pg://ann:****@db/app");
        }
    }
}

#[test]
fn no_mix_of_signs_causes_a_panic() {
    let bits = ["://", ":", "@", "=", "key", " ", "'", "\\", "é", "?", "{", "%41"];
    for number in 0..bits.len().pow(4) {
        let text: String = (0..4).map(|place| bits[number / bits.len().pow(place) % bits.len()]).collect();
        for text in [format!("a;key={text}"), format!("http{text}@é"), text] {
            assert!(url(&text).len() + proxy(&text).len() > 0);
        }
    }
}

#[test]
fn a_short_value_shows_nothing_and_a_long_one_its_ends() {
    assert_eq!(value("hunter2"), "****");
    assert_eq!(value("sk-0123456789abcdéf"), "sk-****déf");
    assert_eq!(url("https://a.example/?key=sk-0123456789abcdef0123"), "https://a.example/?key=sk-****123");
    assert!(is_mask("sk-****déf") && is_mask("****") && !is_mask("sk-0123déf"));
}
