//! The module `fileio`. The host decides which files a program may open.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use mettavm_runtime::print::MAX_TEXT_BYTES;
use mettavm_runtime::{Exceeded, Grounded, Store, Value};
use mettavm_vm::host::{File, OpenMode};
use mettavm_vm::{Call, Failure, Outcome};

use super::arguments::{DONE, STOPPED, first, mismatch, object, string, whole_number};
use super::{Operation, Package, Section};

pub static PACKAGE: Package = Package { name: "fileio", sections: &[SECTION], source: "" };

const SECTION: Section = Section {
    title: "Files",
    operations: &[
        Operation::function("file-open!", open)
            .typed(&["(-> String String FileHandle)"])
            .writes()
            .doc(
                "Opens a file. It is closed when nothing refers to it any more.",
                &[
                    "The path",
                    "Any of the letters r (read), w (write), c (create), a (append) and t (truncate)",
                ],
                "The file",
            )
            .example("!(file-open! \"note.txt\" \"cw\")", "[FileHandle-note.txt]"),
        Operation::function("file-write!", write)
            .typed(&["(-> FileHandle String ())"])
            .writes()
            .doc("Writes at the current position.", &["The file", "The text"], "()")
            .example("!(file-write! (file-open! \"note.txt\" \"cwt\") \"plum\")", "[()]"),
        Operation::function("file-read-to-string!", |call, arguments| {
            read(call, first::<1>(arguments)?[0], u64::MAX)
        })
        .typed(&["(-> FileHandle String)"])
        .writes()
        .doc("Reads from the current position to the end.", &["The file"], "The text")
        .example(
            "!(file-write! (file-open! \"note.txt\" \"cwt\") \"plum\")\n!(file-read-to-string! (file-open! \
             \"note.txt\" \"r\"))",
            "[()]\n[\"plum\"]",
        ),
        Operation::function("file-read-exact!", read_exact)
            .typed(&["(-> FileHandle Number String)"])
            .writes()
            .doc(
                "Reads a number of bytes, or as many as are left.",
                &["The file", "How many bytes"],
                "The text",
            )
            .example(
                "!(file-write! (file-open! \"note.txt\" \"cwt\") \"plum\")\n!(file-read-exact! (file-open! \
                 \"note.txt\" \"r\") 2)",
                "[()]\n[\"pl\"]",
            ),
        Operation::function("file-seek!", seek)
            .typed(&["(-> FileHandle Number ())"])
            .writes()
            .doc("Moves the current position.", &["The file", "The position, in bytes from the start"], "()")
            .example(
                "!(bind! &note (file-open! \"note.txt\" \"rcwt\"))\n!(nop (file-write! &note \"plum\") \
                 (file-seek! &note 1))\n!(file-read-to-string! &note)",
                "[()]\n[()]\n[\"lum\"]",
            ),
        Operation::function("file-get-size!", size)
            .typed(&["(-> FileHandle Number)"])
            .writes()
            .doc("Measures a file.", &["The file"], "Its size in bytes")
            .example("!(file-get-size! (file-open! \"note.txt\" \"cwt\"))", "[0]"),
    ],
};

struct Handle {
    path: String,
    file: Mutex<Box<dyn File>>,
}

impl Grounded for Handle {
    fn type_name(&self) -> &str {
        "FileHandle"
    }
}

impl fmt::Display for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "FileHandle-{}", self.path)
    }
}

fn with_file<T>(
    store: &Store,
    value: Value,
    verb: &str,
    action: impl FnOnce(&mut Box<dyn File>) -> io::Result<T>,
) -> Result<T, Failure> {
    let Handle { path, file } = object(store, value, "a file")?;
    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
    action(&mut file).map_err(|error| format!("cannot {verb} {path}: {error}").into())
}

fn byte_count(store: &Store, value: Value) -> Result<u64, Failure> {
    u64::try_from(whole_number(store, value)?).map_err(|_| mismatch(store, value, "a number of bytes"))
}

fn open(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [path, letters] = first(arguments)?;
    let (path, letters) = (string(call.store, path)?.to_owned(), string(call.store, letters)?);
    let [read, write, create, append, truncate] =
        ['r', 'w', 'c', 'a', 't'].map(|letter| letters.contains(letter));
    let mut mode = OpenMode::default();
    (mode.read, mode.write, mode.create, mode.append, mode.truncate) =
        (read, write, create, append, truncate);
    let file = call.host.open(Path::new(&path), mode);
    let file = Mutex::new(file.map_err(|error| format!("cannot open {path}: {error}"))?);
    Ok(call.store.heap.host_object(Arc::new(Handle { path, file })).into())
}

fn write(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [file, text] = first(arguments)?;
    let text = string(call.store, text)?;
    with_file(call.store, file, "write", |file| file.write_all(text.as_bytes()).and_then(|()| file.flush()))?;
    DONE
}

fn read(call: &mut Call<'_>, file: Value, count: u64) -> Outcome {
    // A device may never end.
    let memory = call.store.meter.limits().memory.unwrap_or(u64::MAX);
    let most = memory.min(MAX_TEXT_BYTES as u64);
    let mut bytes = Vec::new();
    with_file(call.store, file, "read", |file| file.take(count.min(most + 1)).read_to_end(&mut bytes))?;
    if bytes.len() as u64 > memory {
        call.store.meter.exceed(Exceeded::Memory(memory));
        return Err(STOPPED);
    } else if bytes.len() > MAX_TEXT_BYTES {
        return Err(format!("the file is over {} MB long", MAX_TEXT_BYTES >> 20).into());
    }
    let text = str::from_utf8(&bytes).map_err(|error| format!("what was read is not UTF-8 text: {error}"))?;
    Ok(call.store.heap.string(text).into())
}

fn read_exact(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [file, count] = first(arguments)?;
    read(call, file, byte_count(call.store, count)?)
}

fn seek(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [file, position] = first(arguments)?;
    let position = byte_count(call.store, position)?;
    with_file(call.store, file, "move in", |file| file.seek(SeekFrom::Start(position)))?;
    DONE
}

fn size(call: &mut Call<'_>, arguments: &[Value]) -> Outcome {
    let [file] = first(arguments)?;
    let size = with_file(call.store, file, "measure", |file| {
        let (position, end) = (file.stream_position()?, file.seek(SeekFrom::End(0))?);
        file.seek(SeekFrom::Start(position)).map(|_| end)
    })?;
    Ok(call.store.heap.integer(size as i64).into())
}
