//! Pickles that PyTorch would never write.

use lstmcert_formats::{Error, ErrorKind, ReadOptions};

/// The refusal of a pickle with these operations.
fn refusal(operations: &[&[u8]]) -> Error {
    let bytes = [b"\x80\x02", &operations.concat()[..], b"."].concat();
    ReadOptions::default().parse(&bytes, "net.pt".as_ref()).unwrap_err()
}

#[test]
fn a_call_is_never_made() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("made");
    let name = target.to_str().unwrap().as_bytes();
    let error = refusal(&[b"cos\nmkdir\nX", &(name.len() as u32).to_le_bytes(), name, b"\x85R"]);
    assert!(error.problem().contains("holds no weights"), "{error}");
    assert!(!target.exists());
}

#[test]
fn a_list_that_holds_itself_is_looked_through_once() {
    assert!(refusal(&[b"]q\x00h\x00a"]).problem().contains("holds no weights"));
}

#[test]
fn depth_sharing_and_length_have_limits() {
    let deep = [b"]".to_vec(), b"\x85".repeat(100_000)];
    // Each pair holds the last one twice.
    let doubled = [b"]".to_vec(), b"2\x86".repeat(30)];
    let long = [b"]".to_vec(), b"N0".repeat(2_000_000)];
    for [first, rest] in [deep, doubled, long] {
        assert_eq!(refusal(&[&first, &rest]).kind(), ErrorKind::TooLarge);
    }
}

#[test]
fn a_view_is_charged_for_its_shape_and_not_its_storage() {
    let shape = b"J\x00\x00\x10\x002\x86";
    let tensor =
        [b"ctorch._utils\n_rebuild_tensor_v2\n(NK\x00", &shape[..], b"K\x002\x86tR"].concat();
    assert_eq!(refusal(&[b"}U\x06weight", &tensor, b"s"]).kind(), ErrorKind::TooLarge);
}
