//! Imports from a server and a repository that the tests set up themselves.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::folder::Folder;

const COMMIT: &str =
    "git init -q && git add . && git -c user.name=a -c user.email=a@example.org commit -qm a";

struct Server {
    url: String,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    fn start() -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server =
            Server { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let requests = server.requests.clone();
        std::thread::spawn(move || {
            listener.incoming().flatten().for_each(|client| respond(client, &requests))
        });
        server
    }

    fn import(&self, flags: &str, path: &str) -> String {
        format!("mettavm {flags} -e '!(import! &self {}{path}) !(answer)'", self.url)
    }
}

fn respond(mut client: TcpStream, requests: &Mutex<Vec<String>>) {
    let mut lines = BufReader::new(client.try_clone().unwrap()).lines().map_while(Result::ok);
    let head: Vec<String> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
    let path = head[0].split(' ').nth(1).unwrap();
    requests.lock().unwrap().push(path.to_owned());
    let _ = match path {
        "/lib/a.metta" => {
            write!(client, "HTTP/1.0 200 OK\r\n\r\n!(import! &self b) (= (answer) (* 2 (half)))")
        }
        "/lib/b.metta" => write!(client, "HTTP/1.0 200 OK\r\n\r\n!(import! json) (= (half) 21)"),
        "/huge.metta" => write!(client, "HTTP/1.0 200 OK\r\n\r\n{}", "(padding) ".repeat(100_000)),
        "/torn.metta" => write!(client, "HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\n(half)"),
        "/silent.metta" => return lines.for_each(drop),
        _ => write!(client, "HTTP/1.0 404 Not Found\r\n\r\n"),
    };
}

#[test]
fn nothing_is_fetched_without_the_flag_or_in_a_sandbox() {
    let (server, folder) = (Server::start(), Folder::with(&[]));
    assert!(folder.run(&server.import("", "/lib/a.metta")).contains("turn it on with --allow-net"));
    assert!(
        folder.run(&server.import("--allow-net --sandbox", "/lib/a.metta")).contains("the sandbox forbids")
    );
    assert!(server.requests.lock().unwrap().is_empty());
}

#[test]
fn a_module_and_its_neighbour_are_fetched_once() {
    let (server, folder) = (Server::start(), Folder::with(&[]));
    for _ in 0..2 {
        assert_eq!(folder.run(&server.import("--allow-net", "/lib/a.metta")), "[()]\n[42]\n");
    }
    assert_eq!(*server.requests.lock().unwrap(), ["/lib/a.metta", "/lib/b.metta"]);
}

#[test]
fn a_compiled_program_needs_no_network() {
    let server = Server::start();
    let folder =
        Folder::with(&[("main.metta", &format!("!(import! &self {}/lib/a.metta) !(answer)", server.url))]);
    assert_eq!(
        folder.run("mettac --allow-net main.metta && rm -r .cache && mettavm main.mbc"),
        "[()]\n[42]\n"
    );
}

#[test]
fn a_download_that_fails_says_why_and_is_not_cached() {
    let (server, folder) = (Server::start(), Folder::with(&[]));
    for (flags, path, complaint) in [
        ("--allow-net", "/absent.metta", "404"),
        ("--allow-net", "/torn.metta", "cannot import"),
        ("--allow-net --net-max-size 64K", "/huge.metta", "--net-max-size"),
        ("--allow-net --net-timeout 0.2", "/silent.metta", "--net-timeout"),
    ] {
        let output = folder.run(&server.import(flags, path));
        assert!(output.contains(complaint) && output.ends_with("[exit 1]\n"), "{output}");
    }
    let killed =
        folder.run(&format!("ulimit -c 0; ulimit -f 8; {}", server.import("--allow-net", "/huge.metta")));
    assert!(killed.contains("curl ended with signal"), "{killed}");
    assert_eq!(folder.run("ls -A .cache/mettavm"), "");
}

#[test]
fn a_repository_is_cloned_once_and_compiled_in() {
    let folder = Folder::with(&[
        ("my shapes.git/module.metta", "(= (sides) 4)"),
        ("my shapes.git/extra.metta", "(= (more) 5)"),
        (
            "main.metta",
            r#"!(git-module! "my shapes.git") !(import! &self "my shapes:extra") !(import! &self "my shapes") !((sides) (more))"#,
        ),
    ]);
    assert_eq!(folder.run(&format!("cd my*.git && {COMMIT}")), "");
    assert!(folder.run("mettavm main.metta").contains("--allow-net"));
    let expected = "[()]\n[()]\n[()]\n[(4 5)]\n";
    assert_eq!(folder.run("mettavm --allow-net main.metta"), expected);
    assert_eq!(
        folder.run("rm -rf my*.git && mettac --allow-net main.metta && rm -rf .cache && mettavm main.mbc"),
        expected
    );
}

#[test]
fn a_relative_path_means_another_repository_in_each_folder() {
    let folder =
        Folder::with(&[("one/-kit/module.metta", "(= (f) one)"), ("two/-kit/module.metta", "(= (f) two)")]);
    for project in ["one", "two"] {
        let run = "mettavm --allow-net -e '!(git-module! -kit) !(import! &self -kit) !(f)'";
        let output = folder.run(&format!("cd {project}/-kit && {COMMIT} && cd .. && {run}"));
        assert_eq!(output, format!("[()]\n[()]\n[{project}]\n"));
    }
}

#[test]
fn the_url_of_a_repository_is_never_an_option_or_a_command() {
    let folder = Folder::with(&[]);
    for url in ["--upload-pack=touch marker", "ext::touch marker", "$(touch marker)"] {
        let output = folder.run(&format!("mettavm --allow-net -e '!(git-module! \"{url}\")'"));
        assert!(output.contains("cannot clone") && !folder.path("marker").exists(), "{output}");
    }
}
