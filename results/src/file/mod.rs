//! The HDF5 result file. Each module writes and reads one group; `docs/results.md` has the layout.

mod bracket;
mod certificates;
mod distribution;
mod models;
mod node;
mod part;
mod settings;
mod stability;

use std::path::Path;

use lstmcert_engine::Study;
use lstmcert_engine::plant::Plant;
use lstmcert_engine::study::{Failure, Results, Shard, Subject};

use node::Node;
pub(crate) use part::Part;
pub use part::write_part;

use crate::error::{OrUnusable, unusable};
use crate::{Error, Peaks, Plan};

const FORMAT: &str = "lstmcert-results";
/// The version of the layout that is written. All up to it are read.
const FORMAT_VERSION: u32 = 1;

/// Writes `results` to a new file at `path`.
///
/// This is not atomic: to replace a file, write beside it and rename.
pub fn write(path: &Path, results: &Results, peaks: Option<&Peaks>) -> Result<(), Error> {
    let study = results.study();
    create(path, study, |root| {
        root.set("joint_confidence", study.joint_confidence())?;
        certificates::write(&root.create("certificates")?, results)?;
        stability::write(&root.create("stability")?, results)?;
        if study.settings().bracket.is_some() {
            bracket::write(&root.create("bracket")?, results)?;
        }
        let group = root.create("distribution")?;
        distribution::write(&group, results)?;
        peaks.map_or(Ok(()), |peaks| {
            distribution::write_peaks(&group, Plan { study, shard: None, keep_peaks: true }, peaks)
        })
    })
}

/// Reads a result file, and checks its sample sizes, checksums and stability values.
///
/// `plants` are those that a study may name as its reference.
pub fn read(path: &Path, plants: &[&'static dyn Plant]) -> Result<Results, Error> {
    let read = || {
        let root = open(path)?;
        if root.has("part") {
            return Err(unusable!(
                "it is one shard's part; `lstmcert merge` joins the parts into results"
            ));
        }
        let study = read_study(&root, plants)?;
        let mut runs = distribution::read(&root.open("distribution")?, &study)?;
        let mut certificates = certificates::read(&root.open("certificates")?, &study)?.into_iter();
        for run in &mut runs {
            run.certificates =
                certificates.by_ref().take(study.settings().guarantees.len()).collect();
        }
        if study.settings().bracket.is_some() {
            for (run, bracket) in
                runs.iter_mut().zip(bracket::read(&root.open("bracket")?, &study)?)
            {
                run.bracket = Some(bracket);
            }
        }
        let (stated, earned) = (root.get::<f64>("joint_confidence")?, study.joint_confidence());
        if stated != earned {
            return Err(Error::Inconsistent(format!(
                "the joint confidence is {stated}, but the betas give {earned}"
            )));
        }
        let results = Results::new(study, runs).map_err(Error::inconsistent)?;
        stability::check(&root.open("stability")?, &results)?;
        Ok(results)
    };
    read().map_err(|error| error.at(path))
}

/// Whether `path` is a result file or a part, of any version.
pub fn is_result_file(path: &Path) -> bool {
    path.is_file()
        && hdf5::File::open(path).is_ok_and(|file| has_our_format(&Node((*file).clone())))
}

impl Plan<'_> {
    /// Refuses the finished file at `path` unless this plan made it.
    pub fn check_finished(&self, path: &Path, plants: &[&'static dyn Plant]) -> Result<(), Error> {
        let check = || {
            let root = open(path)?;
            let shard: Option<Shard> =
                root.has("part").then(|| Part::open(path)).transpose()?.map(|part| part.shard);
            let keep_peaks =
                root.has(if shard.is_some() { "part/peaks" } else { "distribution/peaks" });
            let earlier = Plan { study: &read_study(&root, plants)?, shard, keep_peaks }.identity();
            self.identity()
                .difference(&earlier)
                .map_or(Ok(()), |difference| Err(Error::Unusable(difference)))
        };
        check().map_err(|error| error.at(path))
    }
}

/// Writes what results and parts have in common, and has `rest` add its own groups.
fn create(
    path: &Path,
    study: &Study,
    rest: impl FnOnce(&Node) -> Result<(), Error>,
) -> Result<(), Error> {
    // The 1.8 layout is compact for many small groups, and every HDF5 in use reads it.
    // With a sieve buffer, small datasets would be written only as they are dropped, where a full
    // disk goes unreported and leaves HDF5 2 with a dangling handle.
    let file = hdf5::File::with_options()
        .with_fapl(|access| access.libver_v18().sieve_buf_size(0))
        .create(path)
        .about("HDF5")?;
    let root = Node((*file).clone());
    root.set("format", FORMAT.to_owned())?;
    root.set("format_version", FORMAT_VERSION)?;
    root.set("program_version", env!("CARGO_PKG_VERSION").to_owned())?;
    settings::write(&root.create("settings")?, study.settings())?;
    models::write(&root.create("models")?, study.subjects())?;
    write_failures(&root.create("failures")?, study.failures())?;
    rest(&root)?;
    drop(root);
    file.flush().about("HDF5")?;
    file.close().about("HDF5")
}

fn write_failures(group: &Node, failures: &[Failure]) -> Result<(), Error> {
    group.write_list("model", failures.iter().map(|failure| failure.model.clone()))?;
    group.write_list("error", failures.iter().map(|failure| failure.error.clone()))
}

fn has_our_format(root: &Node) -> bool {
    root.get::<String>("format").is_ok_and(|format| format == FORMAT)
}

fn open(path: &Path) -> Result<Node, Error> {
    if !std::fs::metadata(path)?.is_file() {
        return Err(unusable!("it is not a file"));
    }
    // HDF5 would bury a plain reason, such as a lack of permission.
    std::fs::File::open(path)?;
    let file = hdf5::File::open(path).map_err(|_| {
        unusable!(
            "it is damaged, open in another program, or not a result file; `verify --out` and \
             `sweep --out` write those"
        )
    })?;
    let root = Node(file.group("/").about("it is damaged")?);
    if !has_our_format(&root) {
        return Err(unusable!(
            "it is not an lstmcert result file; `verify --out` and `sweep --out` write those"
        ));
    }
    match root.get::<u32>("format_version")? {
        1..=FORMAT_VERSION => Ok(root),
        version => Err(unusable!(
            "its format is version {version}, and this program reads up to {FORMAT_VERSION}; use \
             a newer lstmcert"
        )),
    }
}

fn read_study(root: &Node, plants: &[&'static dyn Plant]) -> Result<Study, Error> {
    let mut study = Study::new(settings::read(&root.open("settings")?, plants)?)
        .map_err(Error::inconsistent)?;
    for Subject { name, model } in models::read(&root.open("models")?)? {
        study.add(name, model).map_err(Error::inconsistent)?;
    }
    for (model, error) in
        root.read_list("failures/model")?.into_iter().zip(root.read_list("failures/error")?)
    {
        study.add_failure(Failure { model, error });
    }
    Ok(study)
}

/// The shape of an array with an `inner` array for each model and amplitude.
fn case_shape(study: &Study, inner: &[usize]) -> Vec<usize> {
    [&[study.subjects().len(), study.settings().amplitudes.len()], inner].concat()
}

fn most_outputs(study: &Study) -> usize {
    study.subjects().iter().map(|subject| subject.model.outputs.len()).max().unwrap_or(0)
}
