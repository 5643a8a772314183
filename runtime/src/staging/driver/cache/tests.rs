use super::*;

/// A scratch folder whose cache holds "contents" under the key "key".
fn filled() -> (Scratch, Entry) {
    let scratch = Scratch::new().unwrap();
    let entry = Entry::lock(&scratch.path().join("cache"), &"key").unwrap();
    entry.store(&scratch.write("original", "contents").unwrap()).unwrap();
    (scratch, entry)
}

fn restored(scratch: &Scratch, entry: &Entry) -> Option<String> {
    let copy = scratch.path().join("copy");
    entry.restore(&copy).and_then(|()| fs::read_to_string(copy)).ok()
}

#[test]
fn an_entry_is_found_only_under_its_key() {
    let (scratch, entry) = filled();
    assert_eq!(restored(&scratch, &entry).as_deref(), Some("contents"));
    assert_eq!(restored(&scratch, &Entry::lock(&entry.folder, &"another").unwrap()), None);
}

#[test]
fn a_damaged_entry_is_missing_until_stored_again() {
    let (scratch, entry) = filled();
    let path = entry.folder.join(&entry.name);
    let whole = fs::read(&path).unwrap();
    let flipped = [&whole[..whole.len() - 1], b"?"].concat();
    for damaged in [&[][..], &whole[..4], &whole[..whole.len() - 1], &flipped] {
        fs::write(&path, damaged).unwrap();
        assert_eq!(restored(&scratch, &entry), None);
    }
    entry.store(&scratch.path().join("original")).unwrap();
    assert_eq!(restored(&scratch, &entry).as_deref(), Some("contents"));
}

#[test]
fn only_one_of_several_builders_does_the_work() {
    let scratch = Scratch::new().unwrap();
    let original = scratch.write("original", "contents").unwrap();
    let build = |number: usize| {
        let entry = Entry::lock(&scratch.path().join("cache"), &"key").unwrap();
        let missing = entry.restore(&scratch.path().join(number.to_string())).is_err();
        if missing {
            entry.store(&original).unwrap();
        }
        usize::from(missing)
    };
    let builds: usize = thread::scope(|scope| {
        let builders: Vec<_> = (0..4).map(|number| scope.spawn(move || build(number))).collect();
        builders.into_iter().map(|builder| builder.join().unwrap()).sum()
    });
    assert_eq!(builds, 1);
}

#[test]
fn a_folder_that_cannot_be_made_is_an_error() {
    let scratch = Scratch::new().unwrap();
    assert!(Entry::lock(&scratch.write("file", "").unwrap().join("cache"), &"key").is_err());
}

#[test]
fn old_entries_make_way_and_other_files_stay() {
    let (scratch, first) = filled();
    let foreign = scratch.write("cache/library-notes", "not ours").unwrap();
    for key in 0..2 * CAPACITY {
        let entry = Entry::lock(&first.folder, &key).unwrap();
        entry.store(&scratch.path().join("original")).unwrap();
        assert!(restored(&scratch, &entry).is_some());
    }
    assert!(foreign.exists());
    assert_eq!(fs::read_dir(&first.folder).unwrap().count(), 2 * CAPACITY + 1);
}
