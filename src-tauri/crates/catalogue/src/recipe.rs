//! A server with holes in it, and the inputs that fill them.

use std::collections::BTreeMap;

use holdgate_api::{CatalogueEntry, CatalogueInput, SandboxSettings, Secret, ServerInput};

use crate::error::Error;

pub(crate) type Inputs = BTreeMap<String, Secret>;

/// Holes are found once, so that what a person types is never read as one.
#[derive(Debug, Clone, Default)]
pub(crate) struct Text(Vec<Part>);

#[derive(Debug, Clone)]
pub(crate) enum Part {
    Fixed(String),
    Hole(String),
}

impl Text {
    pub fn fixed(text: impl Into<String>) -> Self {
        Self(vec![Part::Fixed(text.into())])
    }

    pub fn hole(name: &str) -> Self {
        Self(vec![Part::Hole(name.to_owned())])
    }

    /// `meaning` is asked of each `<opening>name}`. One that it does not know stays as it is written.
    pub fn parse(text: &str, opening: &str, mut meaning: impl FnMut(&str) -> Option<Part>) -> Self {
        let mut pieces = text.split(opening);
        let mut parts = vec![Part::Fixed(pieces.next().unwrap_or_default().to_owned())];
        for piece in pieces {
            match piece.split_once('}').and_then(|(name, rest)| Some((meaning(name)?, rest))) {
                Some((part, rest)) => parts.extend([part, Part::Fixed(rest.to_owned())]),
                None => parts.push(Part::Fixed(format!("{opening}{piece}"))),
            }
        }
        parts.retain(|part| !matches!(part, Part::Fixed(text) if text.is_empty()));
        Self(parts)
    }

    pub fn without_holes(&self) -> String {
        self.fill(&|_| Some(String::new())).unwrap_or_default()
    }

    /// None if a hole has no value.
    fn fill(&self, value_of: &dyn Fn(&str) -> Option<String>) -> Option<String> {
        let filled = |part: &Part| match part {
            Part::Fixed(text) => Some(text.clone()),
            Part::Hole(name) => value_of(name),
        };
        self.0.iter().map(filled).collect()
    }

    fn whole_hole(&self) -> Option<&str> {
        if let [Part::Hole(name)] = self.0.as_slice() { Some(name) } else { None }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Recipe {
    pub entry: CatalogueEntry,
    pub url: Option<Text>,
    /// The program and its arguments, in groups that stand or fall together, such as a flag and its value.
    pub words: Vec<Vec<Text>>,
    pub env: Vec<(String, Text)>,
    pub headers: Vec<(String, Text)>,
    /// The fields that have no holes.
    pub rest: ServerInput,
}

impl Recipe {
    /// With what it will reach or run, each hole standing as `{name}`.
    pub fn shown(self) -> CatalogueEntry {
        let server = self.fill(&|name| Some(format!("{{{name}}}")));
        CatalogueEntry {
            url: server.url,
            command: server.command,
            args: server.args.unwrap_or_default(),
            env: server.env.into_iter().flatten().map(|(name, it)| (name, it.expose().to_owned())).collect(),
            ..self.entry
        }
    }

    pub fn missing<'a>(&'a self, given: &'a Inputs) -> impl Iterator<Item = &'a CatalogueInput> {
        self.entry.inputs.iter().filter(|input| input.required && self.value_of(&input.name, given).is_none())
    }

    pub fn server(&self, given: &Inputs) -> Result<ServerInput, Error> {
        if let Some(CatalogueInput { name, description, .. }) = self.missing(given).next().cloned() {
            return Err(Error::MissingInput { name, description });
        }
        for (name, value) in given.iter().filter(|(_, value)| !value.is_empty()) {
            let fault = match self.input(name) {
                None => format!("is not an input of {}", self.entry.id),
                Some(input)
                    if input.choices.is_empty() || input.choices.iter().any(|it| it == value.expose()) =>
                {
                    continue;
                }
                Some(input) => format!("must be one of {}", input.choices.join(", ")),
            };
            return Err(Error::WrongInput { name: name.clone(), fault });
        }
        Ok(self.draft(given))
    }

    /// A value that is needed and missing stands as `${name}`. What an optional one would be part of is left out.
    pub fn draft(&self, given: &Inputs) -> ServerInput {
        let needed = |name: &str| self.input(name)?.required.then(|| format!("${{{name}}}"));
        self.fill(&|name| self.value_of(name, given).or_else(|| needed(name)))
    }

    pub fn value_of(&self, name: &str, given: &Inputs) -> Option<String> {
        let typed = given.get(name).map(|value| value.expose().trim()).filter(|value| !value.is_empty());
        typed.map(str::to_owned).or_else(|| self.input(name)?.default.clone())
    }

    fn input(&self, name: &str) -> Option<&CatalogueInput> {
        self.entry.inputs.iter().find(|input| input.name == name)
    }

    fn fill(&self, value_of: &dyn Fn(&str) -> Option<String>) -> ServerInput {
        let mut words = self.words.iter().flat_map(|group| self.fill_group(group, value_of));
        let pairs = |pairs: &[(String, Text)]| {
            let filled: Inputs = pairs
                .iter()
                .filter_map(|(name, text)| Some((name.clone(), text.fill(value_of)?.into())))
                .collect();
            (!filled.is_empty()).then_some(filled)
        };
        let command = words.next();
        ServerInput {
            name: Some(self.entry.id.clone()),
            description: Some(self.entry.description.clone()),
            url: self.url.as_ref().and_then(|url| url.fill(value_of)),
            args: command.is_some().then(|| words.collect()),
            command,
            env: pairs(&self.env),
            headers: pairs(&self.headers),
            sandbox: self.entry.sandbox.clone().map(|sandbox| Some(self.fill_sandbox(sandbox, value_of))),
            ..self.rest.clone()
        }
    }

    fn fill_sandbox(
        &self,
        sandbox: SandboxSettings,
        value_of: &dyn Fn(&str) -> Option<String>,
    ) -> SandboxSettings {
        let filled = |path: &String| {
            let text = Text::parse(path, "{", |name| self.input(name).map(|_| Part::Hole(name.to_owned())));
            self.fill_group(&[text], value_of)
        };
        SandboxSettings { write: sandbox.write.iter().flat_map(filled).collect(), ..sandbox }
    }

    /// A group that ends in an input with several values is there once for each line of it.
    fn fill_group(&self, group: &[Text], value_of: &dyn Fn(&str) -> Option<String>) -> Vec<String> {
        let mut words =
            group.iter().map(|text| text.fill(value_of)).collect::<Option<Vec<_>>>().unwrap_or_default();
        let repeats =
            group.last().and_then(|last| self.input(last.whole_hole()?)).is_some_and(|it| it.multiple);
        let Some(values) = words.pop_if(|_| repeats) else { return words };
        let values = values.lines().map(str::trim).filter(|value| !value.is_empty());
        values.flat_map(|value| words.iter().cloned().chain([value.to_owned()])).collect()
    }
}
