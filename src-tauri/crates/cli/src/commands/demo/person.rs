//! The person at the terminal, or the demo in their place.

use tokio::io::{AsyncBufReadExt, BufReader, Lines, Stdin, stdin};

pub struct Person(Option<Lines<BufReader<Stdin>>>);

impl Person {
    pub fn new(is_present: bool) -> Self {
        Self(is_present.then(|| BufReader::new(stdin()).lines()))
    }

    pub fn is_present(&self) -> bool {
        self.0.is_some()
    }

    /// Ends when the demo is to consent for them: on Enter, or at once if nobody is there.
    pub async fn hands_over(&mut self) {
        if let Some(keyboard) = &mut self.0 {
            let _ = keyboard.next_line().await;
        }
    }
}
