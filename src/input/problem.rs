//! An error or a warning about input: where, what, and what to do.

use std::error::Error;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::{fmt, io};

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Problem {
    pub place: String,
    pub cause: String,
    pub remedy: String,
    /// The key of a scenario's `[unplanned]` that does what this warning asks for.
    #[serde(skip)]
    pub moot_with: Option<&'static str>,
    #[serde(skip)]
    pub source: ErrorSource,
}

impl Problem {
    pub fn new(place: impl fmt::Display, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            place: super::one_line(&place.to_string()),
            cause: cause.into(),
            remedy: remedy.into(),
            ..Self::default()
        }
    }

    /// Turns the error of an `action`, such as "read it", into a problem that keeps it as its source.
    pub fn cannot<E>(action: &str, place: impl fmt::Display, remedy: &str) -> impl Fn(E) -> Self
    where
        E: Error + Send + Sync + 'static,
    {
        move |error| {
            let cause = format!("cannot {action}: {error}");
            Self { source: ErrorSource::of(error), ..Self::new(&place, cause, remedy) }
        }
    }

    /// The key of a TOML file that is wrong or missing, and the cause without it.
    pub fn key_and_cause(&self) -> Option<(String, &str)> {
        let (key, cause) =
            self.cause.strip_prefix('`')?.split_once("`: ").filter(|(key, _)| !key.contains('`'))?;
        let missing = cause.strip_prefix('`').and_then(|it| it.strip_suffix("` is missing"));
        Some(missing.map_or((key.to_owned(), cause), |name| (format!("{key}.{name}"), "it is needed")))
    }

    /// The kind of the operating system's error that lies behind it, if one does.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.source.get()?.downcast_ref().map(io::Error::kind)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}\n  help: {}", self.place, self.cause, self.remedy)
    }
}

impl Error for Problem {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.source.get()
    }
}

/// The error that lies behind one of ours, if any does. Ours already tells it in words, so it is not compared.
#[derive(Clone, Debug, Default)]
pub struct ErrorSource(Option<Arc<AssertUnwindSafe<Box<dyn Error + Send + Sync>>>>);

impl ErrorSource {
    pub(crate) fn of(error: impl Error + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(AssertUnwindSafe(error.into()))))
    }

    pub(crate) fn get(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.0.as_ref()?.0)
    }
}

impl PartialEq for ErrorSource {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for ErrorSource {}

impl std::hash::Hash for ErrorSource {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}
