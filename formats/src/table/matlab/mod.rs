//! The signals in a MATLAB file, as columns.

mod objects;

use super::arrays::{Arrays, Variables};
use super::layout::Layout;
use crate::error::Result;
pub(super) use crate::matlab::is_matlab;
use crate::matlab::{Object, Purpose, Value, Workspace};

pub(super) fn read(bytes: Vec<u8>) -> Result<(Arrays, Layout)> {
    let workspace = Workspace::open(bytes, Purpose::Log)?;
    let (mut variables, mut objects) = (Variables::default(), Vec::new());
    for (name, value) in workspace.variables.iter() {
        add_arrays(name, value, &mut variables, &mut objects)?;
    }
    // Objects come last, and one that cannot be read is passed over. So whatever objects a file
    // has, its plain arrays can be read, and have the same column numbers.
    for (name, object) in objects {
        variables.add_or_pass_over(&name, |variables| objects::add(&name, object, variables));
    }
    if let Some(fault) = &workspace.object_fault {
        variables.pass_over("all objects", &fault.message);
    }
    variables.finish()
}

/// Adds the plain arrays in `value`, and lists its objects.
fn add_arrays<'a>(
    name: &str,
    value: &'a Value,
    variables: &mut Variables,
    objects: &mut Vec<(String, &'a Object)>,
) -> Result<()> {
    variables.visit()?;
    if let Some(numbers) = value.numbers() {
        variables.add(name, "", [numbers.rows, numbers.columns], numbers.values())?;
    } else if let Some(members) = value.members(name) {
        for (name, member) in members {
            add_arrays(&name, member, variables, objects)?;
        }
    } else if let Some(object) = value.object() {
        objects.push((name.to_owned(), object));
    } else {
        variables.pass_over(name, value.kind());
    }
    Ok(())
}
