use holdgate_api::Problem;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("The catalogue has no entry '{id}'.")]
    NoSuchEntry { id: String, nearest: Vec<String> },
    #[error("'{name}' is needed: {description}")]
    MissingInput { name: String, description: String },
    #[error("'{name}' {fault}.")]
    WrongInput { name: String, fault: String },
    #[error("{id} cannot be added: {cause}.")]
    Unusable { id: String, cause: String },
    #[error("The registry at {host} {cause}.")]
    Registry { host: String, cause: String },
    #[error("The bundle {name} was refused: {cause}.")]
    BadBundle { name: String, cause: String },
    #[error("The bundle {name} could not be saved: {cause}.")]
    Unsaved { name: String, cause: std::io::Error },
    #[error("The icon's address {0}.")]
    Icon(String),
}

impl Error {
    /// The `error_type` of an API reply.
    pub fn error_type(&self) -> &'static str {
        match self {
            Self::NoSuchEntry { .. } => "not_found",
            Self::MissingInput { .. } | Self::WrongInput { .. } | Self::Unusable { .. } => "validation_error",
            Self::Registry { .. } => "registry_error",
            Self::BadBundle { .. } => "invalid_file",
            Self::Unsaved { .. } => "file_error",
            Self::Icon(_) => "no_image",
        }
    }

    /// The field of the request that is at fault.
    pub fn field(&self) -> Option<String> {
        match self {
            Self::MissingInput { name, .. } | Self::WrongInput { name, .. } => Some(format!("inputs.{name}")),
            Self::Unusable { .. } => Some("catalogue".to_owned()),
            _ => None,
        }
    }

    pub fn problem(&self) -> Problem {
        let suggestion = match self {
            Self::NoSuchEntry { nearest, .. } if !nearest.is_empty() => {
                &format!("Did you mean {}?", nearest.join(" or "))
            }
            Self::NoSuchEntry { .. } => {
                "'holdgate catalogue TEXT' searches it, and with --registry the registry too."
            }
            Self::MissingInput { .. } | Self::WrongInput { .. } => {
                "Give it in 'inputs', or with --input NAME."
            }
            Self::Unusable { .. } => "Add it by its address or its command, as its README says.",
            Self::Registry { .. } => "Try again later, or check the setting registry_url.",
            Self::BadBundle { .. } => "Nothing of it was kept. Get it again from its maker.",
            Self::Unsaved { .. } => "Check that the disk has room, and try again.",
            Self::Icon(_) => "Set the server's 'image' to the https address of a picture.",
        };
        Problem { message: self.to_string(), suggestion: suggestion.to_owned() }
    }
}
