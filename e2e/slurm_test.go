package e2e

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

const slurmConfig = `ClusterName=test
SlurmctldHost=HOST(127.0.0.1)
SlurmUser=USER
SlurmdUser=USER
AuthType=auth/munge
AuthInfo=socket=DIR/munge
StateSaveLocation=DIR
SlurmdSpoolDir=DIR
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=HOST NodeAddr=127.0.0.1 CPUs=8
PartitionName=all Nodes=HOST Default=YES State=UP
`

func freePort() int {
	listener := kit.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

// startSlurm runs a cluster of this one machine until the test ends.
func startSlurm(t *testing.T) {
	dir := kit.Must(os.MkdirTemp("", "slurm")) // short, for the sockets
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	host, _, _ := strings.Cut(kit.Must(os.Hostname()), ".")
	config := strings.NewReplacer("HOST", host, "USER", kit.Must(user.Current()).Username, "DIR", dir).Replace(slurmConfig)
	t.Setenv("SLURM_CONF", filepath.Join(dir, "slurm.conf"))
	kit.Check(t, os.WriteFile(os.Getenv("SLURM_CONF"), fmt.Appendf(nil, "%sSlurmctldPort=%d\nSlurmdPort=%d\n", config, freePort(), freePort()), 0o644))
	shell(t, dir, `chmod 755 .; umask 077; head -c 1024 /dev/urandom > key`)
	for _, daemon := range [][2]string{
		{`munged --foreground --socket="$PWD/munge" --key-file="$PWD/key" --pid-file="$PWD/munged.pid" --seed-file="$PWD/seed"`, `[ -S munge ]`},
		{"slurmctld -D", "scontrol ping"},
		{"slurmd -D", "sinfo -h -o %T | grep -x idle"},
	} {
		cmd := exec.Command("bash", "-c", "exec "+daemon[0]+" >> log 2>&1")
		cmd.Dir = dir
		kit.Check(t, cmd.Start())
		t.Cleanup(func() { _, _ = cmd.Process.Signal(syscall.SIGTERM), cmd.Wait() })
		shell(t, dir, `for try in $(seq 150); do if `+daemon[1]+`; then exit; fi; sleep 0.2; done; cat log >&2; exit 1`)
	}
}

func TestShardsOnSlurmEqualOneRun(t *testing.T) {
	setUp(t, "munged", "slurmctld", "slurmd", "sbatch", "diff")
	startSlurm(t)
	dir := t.TempDir()
	shell(t, dir, `words=$ROOT/testdata/words; pids=()
		both() { # script, command, flags: the same OUT both times, since tables hold paths
			enhance "$2" "$words" "$2" "${@:3}"; mv "$2" "$2.whole"
			timeout 400 "$ROOT/examples/slurm/$1.sh" 2 "$2" "$words" "$2" "${@:3}"
			diff -r -x .enhance "$2" "$2.whole"
		}
		both array clean & pids+=($!)
		both array features --format ark & pids+=($!)
		both train train --components 2 & pids+=($!)
		both train ivn --components 2 --gaussians 1 --iterations 1 --lexicon "$words/lexicon.txt" & pids+=($!)
		for pid in "${pids[@]}"; do wait $pid; done`)
	contains(t, shell(t, dir, `cat enhance-*.log`), "6 done, 0 already done")
}
