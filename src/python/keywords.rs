//! Keywords become flags, so that the command's own definitions parse and check them.

use std::collections::BTreeMap;
use std::ffi::OsString;

use clap::{Arg, Args, Command};
use pyo3::prelude::*;

use crate::{Error, Result};

/// What a keyword was set to.
#[derive(FromPyObject)]
pub(super) enum Setting {
    Switch(bool),
    /// As it would be typed after the flag.
    Text(OsString),
    /// Items that are taken whole, commas and all.
    List(Vec<OsString>),
}

/// Settings by keyword; `None` leaves the default.
pub(super) type Keywords = BTreeMap<String, Option<Setting>>;

pub(super) fn parse<A: Args>(keywords: Keywords) -> Result<A> {
    let (mut command, mut words) = (definition::<A>(), Vec::new());
    for (name, setting) in keywords {
        let Some(arg) = command.get_arguments().find(|arg| keyword(arg) == name).cloned() else {
            return Err(unknown(&name, &command));
        };
        let flag = OsString::from(format!("--{}", arg.get_long().unwrap_or_default()));
        let with = |value: OsString| [flag.clone(), value].join("=".as_ref());
        let is_switch = !arg.get_action().takes_values();
        match setting {
            None => {}
            Some(Setting::Switch(is_on)) if is_switch => words.extend(is_on.then_some(flag)),
            Some(_) if is_switch => return Err(Error::usage(format!("{name} is True or False"))),
            Some(Setting::Text(text)) => words.push(with(text)),
            Some(Setting::List(items)) if !items.is_empty() => {
                command = command.mut_arg(arg.get_id(), |arg| arg.value_delimiter(None));
                words.extend(items.into_iter().map(with));
            }
            Some(_) => return Err(Error::usage(format!("{name} needs a value"))),
        }
    }
    command.try_get_matches_from(words).and_then(|matches| A::from_arg_matches(&matches)).map_err(one_line)
}

/// Each keyword with its help.
pub(super) fn describe<A: Args>() -> Vec<(String, String)> {
    let entry = |arg: &Arg| {
        let mut help = arg.get_help().map(ToString::to_string).unwrap_or_default();
        let choices: Vec<_> = arg.get_possible_values().iter().map(|value| value.get_name().to_owned()).collect();
        if arg.get_action().takes_values() && !choices.is_empty() && !arg.is_hide_possible_values_set() {
            help += &format!(" [one of: {}]", choices.join(", "));
        }
        (keyword(arg), help)
    };
    definition::<A>().get_arguments().filter(|arg| !arg.is_hide_set()).map(entry).collect()
}

fn definition<A: Args>() -> Command {
    A::augment_args(Command::new("riftscan").no_binary_name(true).disable_help_flag(true))
}

fn keyword(arg: &Arg) -> String {
    match arg.get_long().unwrap_or_default() {
        // Python has reserved the word.
        "with" => "with_".into(),
        long => long.replace('-', "_"),
    }
}

fn unknown(name: &str, command: &Command) -> Error {
    const ALIKE: f64 = 0.8;
    let scored = command.get_arguments().map(keyword).map(|known| (strsim::jaro(name, &known), known));
    let nearest = scored.filter(|(score, _)| *score > ALIKE).max_by(|a, b| a.0.total_cmp(&b.0));
    let tip = nearest.map(|(_, known)| format!("; did you mean '{known}'?")).unwrap_or_default();
    Error::usage(format!("there is no option '{name}'{tip}"))
}

/// The first paragraph of clap's message; the rest is about the command line.
fn one_line(error: clap::Error) -> Error {
    let text = error.to_string();
    let lines = text.trim_start_matches("error: ").lines().map(str::trim).take_while(|line| !line.is_empty());
    Error::usage(lines.collect::<Vec<_>>().join(" "))
}
