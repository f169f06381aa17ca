//! The sections of a spec, as written. The doc comments here are also the JSON Schema's descriptions.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::de::IgnoredAny;
use txcast_system::figures::Warning;

use crate::{Count, Goal};

/// Declares a map of the spec, in which an unknown key is an error.
macro_rules! section {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, serde::Deserialize, schemars::JsonSchema)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        $item
    )*};
}

/// Declares a choice among names.
macro_rules! choice {
    ($($item:item)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = "kebab-case")]
        $item
    )*};
}

mod buffer;
mod hardware;
mod internal;
mod schema;
mod semantic;
mod step;

pub use buffer::*;
pub use hardware::*;
pub use internal::*;
pub use schema::*;
pub use semantic::*;
pub use step::*;

/// Things by name, in the order of the spec.
pub type Named<T> = IndexMap<String, T, rustc_hash::FxBuildHasher>;

/// One name, or a list of names.
#[derive(schemars::JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "it only tells the JSON Schema what the reader takes for a list of names")]
enum Names {
    Several(Vec<String>),
    One(String),
}

section! {
    /// A txcast spec: data, workload and hardware.
    pub struct Spec {
        /// The version of the format: 1.
        pub version: Count,
        /// What to call the system.
        pub name: Option<String>,
        /// Entities, relationships and operations.
        #[serde(default)]
        pub semantic: SemanticSpec,
        /// Tables and transactions, and how relationships are stored.
        #[serde(default)]
        pub schema: SchemaSpec,
        /// The engine, indexes, files, buffer, concurrency control and costs.
        #[serde(default)]
        pub internal: InternalSpec,
        /// Nodes, processors, disks and network.
        #[serde(default)]
        pub hardware: HardwareSpec,
        /// What arrives.
        #[serde(default)]
        pub load: LoadSpec,
        /// Limits that `txcast check` holds the prediction to.
        #[serde(default)]
        pub goals: Vec<Goal>,
        /// Variants for `compare` and `report`. Each maps paths to the values that replace what is there.
        #[serde(default)]
        #[schemars(with = "Named<Option<Named<serde_json::Value>>>")]
        #[expect(dead_code, reason = "only the shape is checked here; `Document::scenarios` applies them")]
        scenarios: Named<Named<IgnoredAny>>,
        /// The folder that profiles are relative to.
        #[serde(skip)]
        pub folder: PathBuf,
        /// Doubts about how the text was read.
        #[serde(skip)]
        pub warnings: Vec<Warning>,
    }
}
