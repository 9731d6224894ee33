use super::*;

fn proxies(proxy: &str, no_proxy: &str, variables: &[(&str, &str)]) -> Proxies {
    let settings = NetSettings { proxy: Some(proxy.into()), no_proxy: Some(no_proxy.into()), ca_file: None };
    let variables = variables.iter().map(|&(name, value)| (name.into(), value.into()));
    Proxies::new(&settings, &Variables { own: variables.collect(), ..Variables::default() })
}

fn way(proxies: &Proxies, url: &str) -> String {
    match proxies.route(&url.parse().unwrap()) {
        Route::Direct | Route::Excepted { .. } => "direct".into(),
        Route::Through(proxy) => proxy.to_string(),
        Route::Blocked(why) => why.to_string(),
    }
}

#[test]
fn a_proxy_is_read_as_it_is_typed_and_shown_without_its_login() {
    for (typed, shown, login) in [
        ("proxy.test:8080", "http://proxy.test:8080", ("", "")),
        ("HTTPS://proxy.test/", "https://proxy.test:443", ("", "")),
        ("socks://[::1]", "socks5h://[::1]:1080", ("", "")),
        (
            "socks5://CORP\\ann:p@s/s#?: ü%@proxy.test:80",
            "socks5://proxy.test:80",
            ("CORP\\ann", "p@s/s#?: ü%"),
        ),
        ("socks5h://ann%40corp:p%2Fw@proxy.test:9", "socks5h://proxy.test:9", ("ann@corp", "p/w")),
    ] {
        let proxy = Proxy::parse(typed, Source::System).unwrap();
        assert_eq!(proxy.to_string(), shown);
        assert_eq!(proxy.intercept.raw_auth().unwrap_or_default(), login);
    }
}

#[test]
fn a_proxy_that_cannot_be_used_blocks_its_requests_and_is_named_without_its_password() {
    for bad in
        ["ftp://ann:hunter2@proxy.test", "ann:hunter2@", "a b", "p:99999", "http://w/proxy.pac", "a{b:1"]
    {
        let proxies = proxies("", "near.test", &[("HTTPS_PROXY", bad)]);
        let refusal = way(&proxies, "https://far.test/");
        assert!(refusal.contains("variable HTTPS_PROXY") && !refusal.contains("hunter2"), "{bad}: {refusal}");
        assert_eq!(proxies.problems().len(), 1);
        for url in ["https://near.test/", "https://localhost/"] {
            assert_eq!(way(&proxies, url), "direct");
        }
    }
}

#[test]
fn the_setting_comes_first_and_then_the_variables_as_in_curl() {
    let variables =
        [("https_proxy", "a:1"), ("HTTPS_PROXY", "b:1"), ("http_proxy", ""), ("ALL_PROXY", "c:1")];
    assert_eq!(way(&proxies("", "", &variables), "wss://far.test/"), "http://a:1");
    assert_eq!(way(&proxies("", "", &variables), "http://far.test/"), "http://c:1");
    assert_eq!(way(&proxies("d:1", "", &variables), "https://far.test/"), "http://d:1");
}

#[test]
fn exceptions_are_read_in_the_usual_spellings() {
    for (entry, covered, other) in [
        ("corp.test", "git.corp.test", "notcorp.test"),
        (".Corp.Test.", "corp.test.", "corp.test.example"),
        ("a.test; *.corp.test", "corp.test", "b.test"),
        ("\"a.test|*corp.test\"", "mycorp.test", "corp.example"),
        ("git-*.corp.test", "git-2.corp.test", "git.corp.test"),
        ("corp.test:8443", "git.corp.test:8443", "git.corp.test"),
        ("https://corp.test:443/", "corp.test", "corp.test:8443"),
        ("*:8443", "203.0.113.5:8443", "203.0.113.5"),
        ("bücher.test", "xn--bcher-kva.test", "bucher.test"),
        ("<local>", "wiki", "wiki.test"),
        ("10.1.2.3:8443", "10.1.2.3:8443", "10.1.2.3"),
        ("10.9.9.9/8", "10.1.1.1", "11.0.0.0"),
        ("172.16/12", "172.31.0.1", "172.32.0.1"),
        ("10.*", "10.1.1.1", "10.example.test"),
        ("192.168.", "192.168.1.1", "192.169.1.1"),
        ("10.0.0.5-10.0.0.9", "10.0.0.9", "10.0.0.10"),
        ("fd00::1", "[fd00:0::1]", "[fd00::2]"),
        ("[fd00::1]:8443", "[fd00::1]:8443", "[fd00::1]"),
        ("fd00::/8", "[fd12::1]", "10.0.0.1"),
    ] {
        for proxies in [proxies("p:1", entry, &[]), proxies("p:1", "", &[("no_proxy", entry)])] {
            assert_eq!(proxies.problems(), []);
            assert_eq!(way(&proxies, &format!("https://{covered}/")), "direct", "{entry}");
            assert_eq!(way(&proxies, &format!("https://{other}/")), "http://p:1", "{entry}");
        }
    }
    assert_eq!(way(&proxies("p:1", "*", &[]), "https://[fd00::1]/"), "direct");
}

#[test]
fn an_exception_that_cannot_be_read_is_named_and_excepts_nothing() {
    for bad in
        ["10.0.0.0/33", "10.0.0.300", "corp.test:port", "corp.test/path", "10.0.0.9-10.0.0.5", "a:hunter2@b"]
    {
        let proxies = proxies("p:1", &format!("near.test,{bad}"), &[]);
        let [problem] = &proxies.problems()[..] else { panic!("{bad}") };
        assert!(problem.setting() == Some("no_proxy") && !problem.to_string().contains("hunter2"));
        assert_eq!(way(&proxies, "https://corp.test/"), "http://p:1");
        assert_eq!(way(&proxies, "https://near.test/"), "direct");
    }
}
