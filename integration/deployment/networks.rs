//! The networks of HDTN's own test scripts, in simulated time and on the wall clock. No script of HDTN's is run.

mod real_hdtn {
    use std::fs;
    use std::path::Path;
    use std::process::Command;
    use std::time::Instant;

    use serde_json::Value;

    use super::super::read;
    use super::super::real_hdtn::tree;
    use crate::support::{Case, announce_skip, program, real_node};

    /// A generator has no flag for a count, and stops up to 0.5 s late. With these, it makes 10 bundles all the same.
    const BOUNDS: &[&str] = &["--bundle-rate=1.3", "--duration=7"];
    const SENT_WORDS: u32 = 50_000;
    const TWO_HOSTS: &[(&str, &[i64])] = &[("hdtn_sender", &[1, 10]), ("hdtn_receiver", &[2, 20])];
    const ONE_HOST: &[(&str, &[i64])] = &[];

    /// Its plan, its scripts, the nodes on each named host, and how many seconds it needs.
    struct Network(&'static str, &'static str, &'static [(&'static str, &'static [i64])], i64);

    const NETWORKS: [Network; 11] = [
        Network(
            "contactPlan_RoutingTest",
            "Routing_Test/node1 Routing_Test/node2 Routing_Test/node3 Routing_Test/node4",
            &[("node2", &[2]), ("node3", &[3]), ("node4", &[4, 200])],
            30,
        ),
        Network("contactPlan", "runscript_routing_test.sh", ONE_HOST, 22),
        Network(
            "contactPlan2Nodes",
            "LTP_2Nodes_Test/runscript_receiver_ltp.sh LTP_2Nodes_Test/runscript_sender_ltp.sh",
            TWO_HOSTS,
            26,
        ),
        Network("contactPlan2Nodes", "STCP_2Nodes_Test", TWO_HOSTS, 26),
        Network("contactPlan2Nodes", "TCPCL_2Nodes_Test", TWO_HOSTS, 26),
        Network("contactPlanCutThroughMode_10Gbps", "runscript_bpgen_bpv7_UDP.sh", ONE_HOST, 20),
        Network(
            "contactPlanCutThroughMode_100Gbps",
            "BPSec_Tests/runscript_bpgen_bpv7_STCP_wBPSec_bib_bcb.sh",
            ONE_HOST,
            20,
        ),
        Network(
            "contactPlanCutThroughMode_100Gbps",
            "BPSec_Tests/runscript_bpgen_bpv7_LTP_bcb.sh",
            ONE_HOST,
            20,
        ),
        Network(
            "contactPlanCutThroughMode_unlimitedRate",
            "test_tcpcl_file_transfer_cutthrough_oneprocess.sh",
            ONE_HOST,
            20,
        ),
        Network(
            "../../../tests/test_scripts_linux/fragmentation/contact_plan",
            "fragmentation",
            ONE_HOST,
            28,
        ),
        Network(
            "contactPlanLcrd",
            "LCRD_File_Transfer_Test/sender/run_hdtn_oneprocess_ltp_custody LCRD_File_Transfer_Test/sender/send_files_bpv6_custody \
             LCRD_File_Transfer_Test/receiver/run_hdtn_oneprocess_ltp_custody LCRD_File_Transfer_Test/receiver/rcv_files_custody",
            TWO_HOSTS,
            28,
        ),
    ];

    fn tables<'a>(scenario: &'a toml::Table, key: &str) -> &'a [toml::Value] {
        scenario[key].as_array().unwrap()
    }

    impl Network {
        /// Writes `applications.toml`, with bounds on what is sent and a file to send.
        fn prepare(&self, case: &Case, tree: &Path) -> toml::Table {
            let plan = tree.join(format!("module/router/contact_plans/{}.json", self.0));
            let scripts = self.1.split(' ').map(|it| tree.join("tests/test_scripts_linux").join(it));
            case.finish(case.command(&["init", ".", "--plan"]).arg(plan).arg("--configs").args(scripts))
                .exits(0);
            let mut scenario: toml::Table =
                fs::read_to_string(case.path("applications.toml")).unwrap().parse().unwrap();
            scenario["duration"] = self.3.into();
            for program in scenario["program"].as_array_mut().unwrap() {
                let folder = program["folder"].as_str().unwrap().to_owned();
                let words = program["command"].as_array_mut().unwrap();
                let bounds = match words[0].as_str().unwrap() {
                    "bpgen-async" => BOUNDS,
                    "bpsendfile" => &["--file-or-folder-path=sent"],
                    _ => continue,
                };
                case.write(
                    &format!("{folder}/sent/data.bin"),
                    Vec::from_iter((0..SENT_WORDS).flat_map(u32::to_le_bytes)),
                );
                let unbounded =
                    ["--bundle-rate", "--duration", "--file-or-folder-path", "--upload-new-files"];
                words.retain(|word| !unbounded.iter().any(|flag| word.as_str().unwrap().starts_with(flag)));
                words.extend(bounds.iter().map(|&it| it.into()));
            }
            case.write("applications.toml", scenario.to_string());
            scenario
        }

        /// One loopback stands for all hosts, so each named host gets a range of ports of its own.
        fn move_to_loopback(&self, value: &mut Value, node: i64) {
            let own = self.2.iter().position(|it| it.1.contains(&node));
            let named = ["remoteHostname", "ltpRemoteUdpHostname"].iter().find_map(|key| value.get(key));
            let remote = named.and_then(|name| self.2.iter().position(|it| name == it.0)).or(own);
            let moved = |port: &Value, host: Option<usize>| {
                (port.as_u64().unwrap() + host.map_or(0, |it| 500 * (it as u64 + 1))).into()
            };
            value.as_array_mut().into_iter().flatten().for_each(|it| self.move_to_loopback(it, node));
            for (key, value) in value.as_object_mut().into_iter().flatten() {
                match &**key {
                    "remoteHostname" | "ltpRemoteUdpHostname" => *value = "127.0.0.1".into(),
                    "remotePort" | "ltpRemoteUdpPort" => *value = moved(value, remote),
                    "boundPort"
                    | "ltpSenderBoundPort"
                    | "zmqBoundRouterPubSubPortPath"
                    | "zmqBoundTelemApiPortPath" => *value = moved(value, own),
                    "value" | "storeFilePath" if value.is_string() => {
                        *value = value.as_str().unwrap().rsplit('/').next().into()
                    }
                    _ => self.move_to_loopback(value, node),
                }
            }
        }

        /// A script that runs the same programs by themselves, each in its node's folder.
        fn script(&self, case: &Case, scenario: &toml::Table, node_program: &str) -> String {
            let mut script = String::new();
            let files = |table: &toml::Value, node: i64| {
                for (key, name) in [
                    ("hdtn_config", "hdtn"),
                    ("bpsec_config", "bpsec"),
                    ("inducts", "inducts"),
                    ("outducts", "outducts"),
                ] {
                    let Some(given) = table.get(key) else { continue };
                    let mut config = read(case, given.as_str().unwrap());
                    self.move_to_loopback(&mut config, node);
                    case.write(&format!("node-{node}/{name}.json"), config.to_string());
                }
            };
            for (table, web_port) in tables(scenario, "node").iter().zip(8_100..) {
                let (node, policy) = (
                    table["id"].as_integer().unwrap(),
                    table.get("bpsec_config").map_or("", |_| "--bpsec-config-file=bpsec.json"),
                );
                files(table, node);
                script += &format!(
                    "(cd node-{node}; sleep 1; exec {node_program} --contact-plan-file=$HOME/plan.json --port-number={web_port} {policy} >log 2>&1) &\n"
                );
            }
            for table in tables(scenario, "program") {
                let (node, start) = (
                    table["node"].as_integer().unwrap(),
                    table.get("start").map_or(0, |it| 1 + it.as_integer().unwrap()),
                );
                files(table, node);
                let words = Vec::from_iter(
                    table["command"].as_array().unwrap().iter().map(|it| it.as_str().unwrap()),
                )
                .join(" ");
                script += &format!(
                    "(cd node-{node}; sleep {start}; exec timeout -s INT {} {words} >log 2>&1) & programs=\"$programs $!\"\n",
                    self.3 + 1 - start
                );
            }
            script + "wait $programs\nexit 0\n"
        }
    }

    /// How many bundles a sink says it has got, or how many bytes of the sent file a receiver has written.
    fn received(log: &str, file: &Path) -> usize {
        let count = log
            .split_once("Total bytes Rx")
            .and_then(|it| it.1.split_once("]: ")?.1.split(',').next()?.trim().parse().ok());
        let sent = (0..SENT_WORDS).flat_map(u32::to_le_bytes);
        count.unwrap_or_else(|| {
            fs::read(file)
                .unwrap_or_default()
                .into_iter()
                .zip(sent)
                .take_while(|(got, sent)| got == sent)
                .count()
        })
    }

    #[test]
    fn hdtns_own_networks_deliver_what_they_do_on_the_wall_clock() {
        let (Some(tree), Some(node), Some(ip)) =
            (tree(), real_node("v1.3.1"), program(&["ip", "/usr/sbin/ip"]))
        else {
            return;
        };
        let private = || {
            let mut command = Command::new("unshare");
            command.args(["--map-root-user", "--net", "--pid", "--fork", "--kill-child", "sh", "-c"]);
            command
        };
        if !private().arg("true").status().is_ok_and(|it| it.success()) {
            return announce_skip("`unshare` cannot make private namespaces");
        }
        let compare = |network: &Network| {
            let case = Case::empty();
            let (scenario, started) = (network.prepare(&case, &tree), Instant::now());
            let ran = case
                .call(&["run", "applications.toml", "--router", &format!("whole:{node}"), "--out", "out"])
                .exits(0);
            let (simulated_s, started) = (started.elapsed().as_secs_f64(), Instant::now());
            let script =
                format!("{} link set lo up\n{}", ip.display(), network.script(&case, &scenario, &node));
            let path = format!(
                "{}:{}",
                Path::new(&node).parent().unwrap().display(),
                std::env::var("PATH").unwrap()
            );
            case.finish(
                private().arg(script).env("PATH", path).env("HOME", case.path("")).current_dir(case.path("")),
            )
            .exits(0);
            let sinks = tables(&scenario, "program").iter().zip(1..).filter(|it| {
                ["bpsink-async", "bpreceivefile"].contains(&it.0["command"][0].as_str().unwrap())
            });
            for (sink, number) in sinks {
                let folder = case.path(sink["folder"].as_str().unwrap());
                let simulated = received(
                    &ran.text(&format!("logs/program-{number}.log")),
                    &ran.out.join(format!("programs/program-{number}/received/data.bin")),
                );
                let real = received(
                    &fs::read_to_string(folder.join("log")).unwrap(),
                    &folder.join("received/data.bin"),
                );
                println!(
                    "{}: {simulated} in {simulated_s:.1} s, and {real} in {:.1} s",
                    network.1,
                    started.elapsed().as_secs_f64()
                );
                let sent = if sink["command"][0].as_str() == Some("bpsink-async") {
                    10
                } else {
                    4 * SENT_WORDS as usize
                };
                assert_eq!([simulated, real], [sent; 2], "{}\n{}", network.1, ran.stdout);
            }
        };
        // The nodes mostly wait, so a few networks can share the wall clock.
        std::thread::scope(|scope| {
            NETWORKS.chunks(3).for_each(|some| _ = scope.spawn(|| some.iter().for_each(compare)))
        });
    }
}
