//! `txcast simulate` and `txcast validate`.

#[derive(clap::Args)]
pub(super) struct SimulateArgs {}

pub(super) fn simulate(_: SimulateArgs) -> anyhow::Result<super::Outcome> {
    anyhow::bail!("this command is not built yet")
}

#[derive(clap::Args)]
pub(super) struct ValidateArgs {}

pub(super) fn validate(_: ValidateArgs) -> anyhow::Result<super::Outcome> {
    anyhow::bail!("this command is not built yet")
}
