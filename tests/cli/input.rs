//! Files as people save them: the same result as a clean one, or a message that names the cause.

use itertools::Itertools;

use crate::support::Workspace;

const CLEAN: &str = "intents:
  - name: web
    from: zrh
    match: {dst: '2001:db8:1::/64', protocol: tcp}
    qos: {min_bandwidth: 10G, max_delay: 9500us}
  - name: mail
    from: zrh
    match: {dst: 10.2.0.0/24}
    qos: {min_bandwidth: 10G, max_delay: 9500us}
";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn what_means_the_same_gives_the_same() {
    let workspace = Workspace::network();
    let compile = |bytes: &[u8]| workspace.write("intents/a.yaml", bytes).ok("compile").stdout;
    let (clean, marked) = (compile(CLEAN.as_bytes()), format!("\u{feff}{CLEAN}"));
    let qos = "qos: {min_bandwidth: 10G, max_delay: 9500us}";
    let texts = [
        marked.clone(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace("from: zrh", "from:\tzrh\t# a tab"),
        CLEAN.replace("  - name: mail", "---\nintents:\n  - name: mail") + "---\n",
        CLEAN
            .replacen(qos, "qos: &qos {min_bandwidth: 10G, max_delay: 9500us}", 1)
            .replace(&format!(" {qos}"), " qos: {<<: *qos}"),
        CLEAN.replace("tcp", "TCP").replace("10G", "10 Gbps").replace("9500us", "9.5 ms"),
        CLEAN.replace("2001:db8:1::", "2001:0DB8:0001:0000:0000:0000:0000:0000"),
        CLEAN.replace("name: web", "name: web\n    description: Zürich – “café” 東京"),
    ];
    let encoded = [utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), utf16(CLEAN, u16::to_le_bytes)];
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(compile(&bytes), clean, "{}", String::from_utf8_lossy(&bytes));
    }
    for nothing in ["", "\n", "# none yet\n", "---\n", "intents:\n"] {
        assert_eq!(
            workspace.write("intents/a.yaml", CLEAN).write("intents/b.yaml", nothing).ok("compile").stdout,
            clean
        );
    }
}

#[test]
fn what_is_in_doubt_is_named() {
    let workspace = Workspace::network();
    for (old, new, cause) in [
        ("    from", "\tfrom", "this line has a tab"),
        ("10.2.0.0/24", "10.2.0.9/24", "host bits"),
        ("from: zrh", "from: zrh\n    from: fra", "E0106"),
        ("from: zrh", "from:\u{a0}zrh", "U+00A0"),
        ("from: zrh", "from: “zrh”", "a plain quote mark"),
        ("  - name: mail", "  – name: mail", "a plain hyphen"),
        ("10G", "10", "needs a unit"),
        ("9500us", "9,5ms", "needs a unit"),
    ] {
        workspace.write("intents/a.yaml", CLEAN.replace(old, new)).run("check").status(1).complains(cause);
    }
    workspace
        .write("intents/a.yaml", b"version: 1\n# Z\xfcrich\n")
        .run("check")
        .status(1)
        .complains("not UTF-8 text, from line 2");
}

#[test]
fn each_limit_is_a_clear_refusal() {
    let workspace = Workspace::network();
    let bomb = (1..12).map(|n| format!("k{n}: &a{n} [{}]", vec![format!("*a{}", n - 1); 10].join(", "))).join("\n");
    let many = |item: fn(usize) -> String| (0..200).map(item).join(", ");
    let wide = format!(
        "src: [{}], protocol: tcp, dst_port: [{}]",
        many(|n| format!("10.12.{n}.1")),
        many(|n| (2 * n + 1).to_string())
    );
    for (text, limit) in [
        (format!("intents: {}{}", "[".repeat(100), "]".repeat(100)), "nested over 64 deep"),
        (format!("k0: &a0 x\n{bomb}"), "aliases expand to over"),
        (format!("intents: {{name: a, from: zrh, to: ams, via: [{}]}}", ["ids"; 33].join(", ")), "32 items at most"),
        (format!("intents: {{name: a, from: zrh, to: ams, match: {{{wide}}}}}"), "over 10000 rules"),
    ] {
        assert_eq!(workspace.write("intents/a.yaml", text).run("check").status(1).complains(limit).codes(), ["E0108"]);
    }
    std::fs::File::create(workspace.path("intents/a.yaml")).unwrap().set_len(257 << 20).unwrap();
    workspace.run("check").status(1).complains("is over 256 MiB");
}
