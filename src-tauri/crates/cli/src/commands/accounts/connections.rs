use clap::{Args, Subcommand};
use holdgate_api::client::Client;
use holdgate_api::{AuthType, Connection, ConnectionInput, ConnectionList, DEFAULT_USER, Id, Scope};

use crate::commands::servers;
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{SCOPES, WhoseFlags, changed_values, choice};
use crate::terminal::{Cell, Table, Tone, prompt, words};

/// Manage API keys and other credentials for servers, and who may use each
#[derive(Args)]
#[command(after_help = "A call uses its user's connection, else its agent's, else its workspace's.

Examples:
  holdgate connections add search                    Asks for the API key
  pass show search | holdgate connections add search --user work
  holdgate connections edit 3 --rotate")]
pub struct Connections {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// List the connections
    List {
        /// Only this server's
        server: Option<String>,
        /// Only this workspace's
        #[arg(long, short)]
        workspace: Option<String>,
    },
    /// Add one, or replace that of the same holder. The API key is asked for, or read from stdin
    Add(Add),
    /// Change one
    Edit(Edit),
    /// Remove one, and its secret
    Remove {
        /// The connection's id
        id: Id,
    },
}

#[derive(Args)]
struct Add {
    /// The server's name or id
    server: String,
    /// Who may use it [default: the user or agent named, else the server's auth scope]
    #[arg(long, value_parser = choice::<Scope>(SCOPES))]
    scope: Option<Scope>,
    /// The agent that may use it
    #[arg(long, short, conflicts_with = "user")]
    agent: Option<String>,
    #[command(flatten)]
    whose: WhoseFlags,
    /// Use this sign-in, from 'holdgate connected-services', in place of an API key
    #[arg(long, value_name = "ID")]
    connected_service: Option<Id>,
    #[command(flatten)]
    sending: Sending,
}

#[derive(Args)]
struct Edit {
    /// The connection's id
    id: Id,
    /// Ask for a new API key, or read it from stdin
    #[arg(long)]
    rotate: bool,
    /// Turn it on or off
    #[arg(long, value_name = "BOOL")]
    active: Option<bool>,
    /// Remove a header
    #[arg(long, value_name = "NAME")]
    unset_header: Vec<String>,
    #[command(flatten)]
    sending: Sending,
}

#[derive(Args)]
struct Sending {
    /// What goes before the key in Authorization; empty sends it bare [default: Bearer]
    #[arg(long)]
    scheme: Option<String>,
    /// A further header. With the name alone, its value is asked for, after the key
    #[arg(long, short = 'H', value_name = "NAME[: VALUE]")]
    header: Vec<String>,
}

impl Connections {
    pub async fn run(self, context: &Context) -> Result {
        let client = context.client().await?;
        let saved = match self.action.unwrap_or(Action::List { server: None, workspace: None }) {
            Action::List { server, workspace } => {
                let query = [("server", server), ("workspace", workspace)];
                return context.show(&client.get_with(&["connections"], &query).await?, print);
            }
            Action::Remove { id } => {
                client.delete(&["connections", &id.to_string()]).await?;
                return context.done(format!("Removed connection {id}."));
            }
            Action::Add(add) => add.save(&client).await?,
            Action::Edit(edit) => edit.save(&client).await?,
        };
        context.say(
            &saved,
            format!("Saved connection {} to {}, for {}.", saved.id, saved.server_name, holder(&saved)),
        )
    }
}

impl Add {
    async fn save(self, client: &Client) -> Result<Connection> {
        let server = servers::find(client, &self.server, &self.whose).await?;
        let WhoseFlags { user, workspace } = self.whose;
        let named = self.agent.as_ref().map(|_| Scope::Agent).or(user.as_ref().map(|_| Scope::User));
        let scope = self.scope.or(named).unwrap_or(server.auth_scope);
        if scope == Scope::Agent && self.agent.is_none() {
            return Err(Failure::usage(
                "The connection is for an agent, and none is named.",
                "Add --agent NAME.",
            ));
        }
        let is_key = self.connected_service.is_none();
        let input = ConnectionInput {
            server: Some(server.id),
            scope: Some(scope),
            user: user.or_else(|| (is_key && scope == Scope::User).then(|| DEFAULT_USER.to_owned())),
            agent: self.agent,
            workspace,
            auth_type: Some(if is_key { AuthType::Token } else { AuthType::Oauth2 }),
            credentials: is_key
                .then(|| prompt::secret(&format!("API key for {}", server.name)))
                .transpose()?,
            authorization_scheme: self.sending.scheme,
            extra_headers: changed_values([].into(), &self.sending.header, &[], str::eq_ignore_ascii_case)?,
            connected_service: self.connected_service,
            is_active: None,
        };
        Ok(client.post(&["connections"], &input).await?)
    }
}

impl Edit {
    async fn save(self, client: &Client) -> Result<Connection> {
        let path = ["connections", &self.id.to_string()];
        let Connection { extra_headers, .. } = client.get(&path).await?;
        let input = ConnectionInput {
            credentials: self.rotate.then(|| prompt::secret("New API key")).transpose()?,
            authorization_scheme: self.sending.scheme,
            extra_headers: changed_values(
                extra_headers,
                &self.sending.header,
                &self.unset_header,
                str::eq_ignore_ascii_case,
            )?,
            is_active: self.active,
            ..ConnectionInput::default()
        };
        Ok(client.patch(&path, &input).await?)
    }
}

fn holder(connection: &Connection) -> String {
    let name = match connection.scope {
        Scope::User => connection.user.as_deref(),
        Scope::Agent => connection.agent.as_deref(),
        Scope::Workspace => Some(connection.workspace.as_str()),
    };
    format!("{} {}", words::name(&connection.scope), name.unwrap_or_default())
}

fn print(list: &ConnectionList) -> Result {
    let mut table = Table::new(&["id", "server", "for", "workspace", "active", "credential"]);
    for connection in &list.connections {
        let credential = match &connection.connected_service_summary {
            Some(sign_in) => format!("{}'s sign-in to {}", sign_in.user, sign_in.service),
            None => connection.credentials.expose().to_owned(),
        };
        table.row([
            connection.id.to_string().into(),
            (&connection.server_name).into(),
            holder(connection).into(),
            (&connection.workspace).into(),
            if connection.is_active { "yes".into() } else { Cell::new(Tone::Warning, "no") },
            credential.into(),
        ]);
    }
    table.print_or("No connections. 'holdgate connections add SERVER' saves an API key.")
}
