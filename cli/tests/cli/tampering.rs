//! Result files that were changed or damaged after they were written.

use hdf5::types::{TypeDescriptor, VarLenUnicode};
use hdf5::{Container, File, Group, H5Type};
use lstmcert_engine::study::Runner;
use lstmcert_plant::PLANTS;
use lstmcert_results::Audit;

use crate::support::Sandbox;

/// The path of a group, with the name of one of its attributes or datasets.
#[derive(Debug)]
enum Item {
    Attribute(String, String),
    Dataset(String),
}

fn items(group: &Group) -> Vec<Item> {
    let attributes = group.attr_names().unwrap().into_iter();
    let attributes = attributes.map(|name| Item::Attribute(group.name(), name));
    let datasets = group.datasets().unwrap().into_iter().filter(|dataset| dataset.size() > 0);
    let own = attributes.chain(datasets.map(|dataset| Item::Dataset(dataset.name())));
    own.chain(group.groups().unwrap().iter().flat_map(items)).collect()
}

/// Changes the last value of `container` a little.
fn change(container: &Container) {
    fn last<T: H5Type>(container: &Container, change: impl Fn(&T) -> T) {
        let mut values = container.read_raw::<T>().unwrap();
        *values.last_mut().unwrap() = change(values.last().unwrap());
        container.write_raw(&values).unwrap();
    }
    match container.dtype().unwrap().to_descriptor().unwrap() {
        TypeDescriptor::Float(_) => {
            last(container, |value: &f64| if value.is_finite() { value.next_down() } else { 1.0 });
        }
        TypeDescriptor::Boolean => last(container, |value: &bool| !value),
        TypeDescriptor::Unsigned(_) => last(container, |value: &u64| value ^ 1),
        _ => last(container, |text: &VarLenUnicode| format!("{text}x").parse().unwrap()),
    }
}

fn passes(sandbox: &Sandbox, name: &str, full: bool) -> bool {
    let audit = Audit::of(&sandbox.path(name), PLANTS, full, &Runner::default(), drop);
    audit.is_ok_and(|audit| audit.passed)
}

#[test]
fn a_change_to_any_dataset_or_attribute_fails_both_audits() {
    let sandbox = Sandbox::new();
    let assumed = "\"assumptions\": [\"One.\"], \"window\": 30, \"inputs\"";
    sandbox.write("models/a.json", sandbox.read("ph.json").replacen("\"inputs\"", assumed, 1));
    sandbox.write("models/broken.json", "{");
    sandbox.copy(crate::support::repository("formats/tests/fixtures/version_2.json"), "new.json");
    let small = "--horizon 12 --scenarios 40 --beta 0.1 --out good.h5";
    for (command, code) in [
        ("sweep models --safe pH=5:8 --range q3=13:17 --discard 1 --reference ph --keep-peaks", 2),
        ("sweep new.json --safe-radius 1e3 --reference new.json --bracket --budget 0.001", 0),
        ("sweep ph.json --safe pH=7:7.1 --verdict-only", 1),
        ("settle ph.json --past 10", 1),
        ("verify ph.json --require pH<7 --measure rms(pH)", 1),
    ] {
        sandbox.run(&format!("{command} {small}"), code);
        assert!(passes(&sandbox, "good.h5", true), "{command}");
        let all = items(&File::open(sandbox.path("good.h5")).unwrap());
        assert!(all.len() > 70);
        for (number, item) in all.iter().enumerate() {
            // A name of its own, since another test's child process may inherit the file's lock.
            let name = format!("{}-{code}-{number}.h5", command.len());
            sandbox.copy(sandbox.path("good.h5"), &name);
            let file = File::open_rw(sandbox.path(&name)).unwrap();
            match item {
                Item::Attribute(group, name) => {
                    change(&file.group(group).unwrap().attr(name).unwrap())
                }
                Item::Dataset(path) => change(&file.dataset(path).unwrap()),
            }
            file.close().unwrap();
            assert!(!passes(&sandbox, &name, false) && !passes(&sandbox, &name, true), "{item:?}");
        }
    }
}

#[test]
fn damaged_bytes_give_an_error_or_the_same_results() {
    let sandbox = Sandbox::new();
    sandbox.run("verify ph.json --horizon 12 --safe pH=2:12 --out good.h5", 0);
    let read = |name| {
        let results = lstmcert_results::read(&sandbox.path(name), PLANTS).ok()?;
        Some(
            serde_json::to_string(&lstmcert_results::document::Document::new(&results, None))
                .unwrap(),
        )
    };
    let (bytes, good) = (std::fs::read(sandbox.path("good.h5")).unwrap(), read("good.h5"));
    let strings = bytes.windows(4).position(|window| window == b"GCOL").unwrap();
    let mut refused = 0;
    for place in (0..bytes.len() - 4).step_by(97).chain((strings..strings + 400).step_by(4)) {
        let mut damaged = bytes.clone();
        damaged[place..place + 4].fill(if place % 3 == 0 { 0 } else { 0xff });
        sandbox.write("damaged.h5", damaged);
        let found = read("damaged.h5");
        assert!(found.is_none() || found == good, "byte {place}");
        refused += usize::from(found.is_none());
    }
    assert!(good.is_some() && refused > 100, "{refused}");
}
