use holdgate_api::Problem;
use holdgate_system::files::create_private_folder;
use holdgate_vault::Vault;

use crate::options::Options;
use crate::state::store::Store;
use crate::state::vault_choice;

/// The vault that a gateway with these options would use, for a command that runs beside one or without.
pub async fn open_vault(options: &Options) -> Result<Vault, Problem> {
    if let Some(file) = &options.credential_store {
        return Ok(Vault::file(file.clone()));
    }
    let home = &options.home;
    create_private_folder(home.path()).map_err(|error| Problem {
        message: format!("The folder {} cannot be made: {error}.", home.path().display()),
        suggestion: "Set HOLDGATE_HOME to a folder that you can write.".to_owned(),
    })?;
    let store = Store::open(home).map_err(|error| error.problem())?;
    vault_choice::open(home, &store, None).await.map_err(|error| error.problem())
}
