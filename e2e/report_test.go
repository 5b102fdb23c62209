package e2e

import (
	"fmt"
	"html"
	"os"
	"path/filepath"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

const hostileName = `<img src=x onerror=alert(1)> "&' a-very-long-name-that-has-to-wrap-on-a-phone-because-it-goes-on-and-on.wav`

// probe shows a page in a frame of a width, and writes down what the browser made of it.
const probe = `<iframe src="%s" width="%d" height="900"></iframe><pre></pre><script>
onload = async () => {
	const page = frames[0].document, all = s => [...page.querySelectorAll(s)];
	await Promise.all(all("audio").map(a => a.readyState || new Promise(done => a.onloadedmetadata = a.onerror = done)));
	document.querySelector("pre").textContent = ["overflow " + (page.documentElement.scrollWidth > page.documentElement.clientWidth),
		"pictures " + all("img").map(i => i.naturalWidth), "players " + all("audio").map(a => a.duration > 3 && a.duration < 9),
		"charts " + all("path").map(p => p.getTotalLength() > 50), page.body.textContent].join("; ");
}</script>`

func TestReportsInChromium(t *testing.T) {
	dir := setUp(t, "chromium")
	t.Setenv("NAME", hostileName)
	shell(t, dir, `mkdir in; cp "$ROOT/testdata/noisy.wav" "in/$NAME"; echo broken > "in/bad $NAME"
		enhance report "in/$NAME" one.html; ! enhance clean in out; enhance report out run.html`)
	for page, want := range map[string]string{"one.html": "pictures 1200,1200,1200,1200,1200; players true,true,true,true,true; charts true,true,true;", "run.html": "pictures ; players true,true; charts true;"} {
		for _, width := range []int{1200, 360} {
			kit.Check(t, os.WriteFile(filepath.Join(dir, "probe.html"), fmt.Appendf(nil, probe, page, width), 0o666))
			flags := strings.Fields(`--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update
				--disable-sync --allow-file-access-from-files --virtual-time-budget=20000 --dump-dom --user-data-dir=` + filepath.Join(dir, "profile"))
			if os.Geteuid() == 0 {
				flags = append(flags, "--no-sandbox")
			}
			contains(t, html.UnescapeString(string(kit.Run(t, "chromium", append(flags, "file://"+filepath.Join(dir, "probe.html"))...))), "overflow false; "+want, hostileName)
		}
		if text := readFile(dir, page); strings.Contains(text, "http://") || strings.Contains(text, "https://") || strings.Contains(text, "ZgotmplZ") {
			t.Errorf("%s refers to something outside, or holds a value that the template refused", page)
		}
	}
}
