use tokio::sync::mpsc::UnboundedSender;

use crate::controller::Input;
use crate::view::notices::Notice;

/// The way to the controller, from any thread.
#[derive(Clone)]
pub struct Inputs(pub UnboundedSender<Input>);

impl Inputs {
    /// What is sent while the app exits is dropped.
    pub fn send(&self, input: Input) {
        let _ = self.0.send(input);
    }

    pub fn tell(&self, title: &str, detail: &str) {
        self.send(Input::Tell(Notice::message(title, &[detail])));
    }
}
