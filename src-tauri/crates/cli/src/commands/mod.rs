//! One module for each command, or family of commands.

pub mod accounts;
pub mod call;
pub mod catalogue;
pub mod connect;
pub mod demo;
pub mod doctor;
pub mod history;
pub mod import;
pub mod inspect;
pub mod login;
pub mod manual;
pub mod open;
pub mod serve;
pub mod servers;
pub mod settings;
pub mod status;
pub mod stdio;
pub mod tools;
pub mod waiting;
