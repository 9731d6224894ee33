pub fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("Holdgate's own types have only text keys")
}
