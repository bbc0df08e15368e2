//! The master key: refusing a wrong one, and rotating it.

use std::fs;

use crate::harness::{MASTER_KEY, Server, Setup, files_under};

const OTHER_KEY: &str = "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff";

async fn with_saved_key() -> Server {
    Setup::new().await.set("REMORA_MASTER_KEY", "").start().await
}

async fn store_secret(server: &Server) {
    let put = server.bucket("vault").await.put("vault/secret").body("attack at dawn");
    put.header("x-amz-server-side-encryption", "AES256").await.ok();
}

async fn restart_and_read_secret(server: &mut Server) {
    server.restart().await;
    server.client().get("vault/secret").await.has_body("attack at dawn");
}

#[tokio::test]
async fn a_gateway_with_the_wrong_master_key_or_none_refuses_to_start() {
    let mut server = Server::start().await;
    store_secret(&server).await;
    server.stop().await;

    let with_key = |key| server.invocation().set("REMORA_MASTER_KEY", key);
    let refusal = with_key(OTHER_KEY).run().await.fails("the master key is not the one");
    assert!(!refusal.stderr.contains(OTHER_KEY));
    with_key("").run().await.fails("this installation already has a master key");
    assert!(!server.data_dir().join("master.key").exists());
    restart_and_read_secret(&mut server).await;
}

#[tokio::test]
async fn rotating_a_saved_key_replaces_its_file_and_retires_the_old_one() {
    let mut server = with_saved_key().await;
    store_secret(&server).await;
    let old = fs::read_to_string(server.data_dir().join("master.key")).unwrap();
    server.cli("master-key rotate").await.ok();
    restart_and_read_secret(&mut server).await;

    server.stop().await;
    server.invocation().set("REMORA_MASTER_KEY", &old).run().await.fails("the master key is not the one");
}

#[tokio::test]
async fn a_key_from_the_settings_is_rotated_only_to_one_that_the_operator_holds() {
    let mut server = Server::start().await;
    store_secret(&server).await;
    server.cli("master-key rotate").await.fails("--new-key-file");
    fs::write(server.directory().join("next.key"), format!("{OTHER_KEY}\r\n")).unwrap();
    server.cli("master-key rotate --new-key-file next.key").await.ok();

    server.set("REMORA_MASTER_KEY", OTHER_KEY);
    restart_and_read_secret(&mut server).await;
    for file in files_under(&server.data_dir()) {
        let text = String::from_utf8_lossy(&fs::read(&file).unwrap()).into_owned();
        assert!(!text.contains(OTHER_KEY) && !text.contains(MASTER_KEY), "{file:?}");
    }
}

#[tokio::test]
async fn a_rotation_cut_short_on_either_side_of_its_commit_is_settled_at_the_next_start() {
    let mut server = with_saved_key().await;
    store_secret(&server).await;
    let (saved, staged) = (server.data_dir().join("master.key"), server.data_dir().join("master.key.new"));
    let right = fs::read_to_string(&saved).unwrap();
    for (in_place, beside) in [(right.as_str(), OTHER_KEY), (OTHER_KEY, right.as_str())] {
        fs::write(&saved, in_place).unwrap();
        fs::write(&staged, beside).unwrap();
        server.cli("master-key rotate").await.fails("an earlier rotation has not finished");
        restart_and_read_secret(&mut server).await;
        assert_eq!((fs::read_to_string(&saved).unwrap(), staged.exists()), (right.clone(), false));
    }
}
