//! `remora shark`.

use anyhow::Result;
use clap::{Args, Subcommand};

use super::Session;
use crate::server;

/// Run and manage storage nodes
#[derive(Subcommand)]
#[command(after_help = "Examples:
  remora shark serve --data-dir /srv/disk1 --listen 0.0.0.0:9100 --name a1 --datacenter east")]
pub enum Command {
    /// Run a storage node. It needs REMORA_CLUSTER_SECRET
    Serve(Serve),
}

#[derive(Args)]
pub struct Serve {
    /// The listener [default: 127.0.0.1:9100]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    /// Its name in the cluster [default: the machine's name and the port]
    #[arg(long)]
    name: Option<String>,
    /// Where it runs; copies go to different datacenters [default: default]
    #[arg(long)]
    datacenter: Option<String>,
    /// The pool that it joins [default: default]
    #[arg(long)]
    pool: Option<String>,
}

impl Command {
    pub async fn run(self, session: Session) -> Result<()> {
        match self {
            Self::Serve(command) => command.run(session).await,
        }
    }
}

impl Serve {
    async fn run(self, Session { mut config, .. }: Session) -> Result<()> {
        config.apply_flag("--listen", "shark.listen", self.listen)?;
        config.apply_flag("--name", "shark.name", self.name)?;
        config.apply_flag("--datacenter", "shark.datacenter", self.datacenter)?;
        config.apply_flag("--pool", "shark.pool", self.pool)?;
        server::serve_shark(config).await
    }
}
