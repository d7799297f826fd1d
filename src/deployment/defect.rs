//! Something in a deployment that will not work as its author means it to.

use std::fmt;

use serde::Serialize;

use crate::hdtn::config::Table;
use crate::input::{Problem, one_line};
use crate::units::NodeId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    /// A node will not start, or a link will not carry bundles.
    Error,
    Warning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum DefectKind {
    Refused,
    RepeatedKey,
    NoStart,
    NoDisk,
    DuplicateId,
    NotInPlan,
    NoConfig,
    Unplaced,
    NoContact,
    NoOutduct,
    NoInduct,
    LayerMismatch,
    LtpEngine,
    LtpReports,
    LtpTimer,
    PortCollision,
    Pipeline,
    Keepalive,
    Size,
    TwoWay,
    Tls,
    Bpsec,
    MissingFile,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Defect {
    pub severity: Severity,
    pub kind: DefectKind,
    pub file: String,
    pub line: usize,
    pub node: Option<NodeId>,
    /// The key of the config that is at fault, or empty if no one key is.
    pub key: String,
    /// What is wrong, and what will happen.
    pub message: String,
    pub remedy: String,
}

impl Defect {
    pub fn of_line(
        kind: DefectKind,
        file: &std::path::Path,
        line: usize,
        message: String,
        remedy: impl Into<String>,
    ) -> Self {
        let (file, remedy) = (file.display().to_string(), remedy.into());
        Self { severity: Severity::Error, kind, file, line, node: None, key: String::new(), message, remedy }
    }

    pub fn mild(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub fn at(self, node: NodeId) -> Self {
        Self { node: self.node.or(Some(node)), ..self }
    }

    pub fn place(&self) -> String {
        format!("{}:{}", one_line(&self.file), self.line)
    }

    pub fn problem(&self) -> Problem {
        Problem::new(self.place(), &self.message, &self.remedy)
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = if self.severity == Severity::Error { "error" } else { "warning" };
        write!(f, "{severity}[{}]: {}", <&str>::from(self.kind), self.problem())
    }
}

impl Table {
    pub(super) fn error(
        &self,
        kind: DefectKind,
        key: &str,
        message: String,
        remedy: impl Into<String>,
    ) -> Defect {
        Defect { key: key.to_owned(), ..Defect::of_line(kind, self.path(), self.line(key), message, remedy) }
    }

    pub(super) fn warning(
        &self,
        kind: DefectKind,
        key: &str,
        message: String,
        remedy: impl Into<String>,
    ) -> Defect {
        self.error(kind, key, message, remedy).mild()
    }
}
