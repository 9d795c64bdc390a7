package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// inBrowser returns a page's document once its scripts have run, less the scripts.
func inBrowser(t *testing.T, page string) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "page.html"), []byte(page), 0o666); err != nil {
		t.Fatal(err)
	}
	args := strings.Fields("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --virtual-time-budget=5000 --dump-dom")
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	document, err := exec.CommandContext(t.Context(), testenv.Tool(t, "chromium"),
		append(args, "--user-data-dir="+filepath.Join(dir, "profile"), filepath.Join(dir, "page.html"))...).Output()
	if err != nil {
		testenv.Missing(t, testenv.NeedTools, "chromium does not start: "+err.Error())
	}
	return regexp.MustCompile(`(?s)<script[ >].*</script>`).ReplaceAllString(string(document), "")
}

func htmlOf(t *testing.T, image string) string {
	t.Helper()
	return ntfsz(t, exitOK, "table", imageFile(t, testimage.Bytes(t, image)), "--all", "--format", "html")
}

func TestPageIsSelfContained(t *testing.T) {
	page := htmlOf(t, "names")
	if outside := regexp.MustCompile(`https?:|<img|<link|<!--|url\(`).FindString(page); outside != "" || strings.Count(page, "<script") != 2 {
		t.Errorf("the page holds %q, and %d scripts", outside, strings.Count(page, "<script"))
	}
	if document := inBrowser(t, page); !strings.Contains(document, "<td>/&lt;img src=x onerror=alert(1)&gt;</td>") || !strings.Contains(document, "1–20 of 20") {
		t.Errorf("names did not stay text:\n%s", document)
	}
}

func TestPageDescendsSortsAndSearches(t *testing.T) {
	// The page's policy would refuse the script that stands in for a user.
	page := strings.Replace(htmlOf(t, "features"), "Content-Security-Policy", "none", 1) + `<script>
		const seen = [], look = () => seen.push($("count").textContent + " " + $("files").rows[1].cells[0].textContent);
		look();
		$("next").click(); seen.push($("count").textContent);
		[...document.querySelectorAll(".tile.folder")].find(t => t.title.startsWith("/lznt1/")).click(); look();
		$("files").tHead.querySelector("button").click(); look();
		$("search").value = "TEXT-409"; $("search").oninput(); look();
		$("trail").firstChild.click(); $("search").value = "lzx\\pro"; $("search").oninput(); look();
		$("colour").value = "ratio"; $("colour").onchange();
		$("title").textContent = seen.join("; ");
	</script>`
	want := "1–100 of 246 /sparse; 101–200 of 246; 1–14 of 14 /lznt1/text-1200003; 1–14 of 14 /lznt1/long-hole; 1–3 of 3 /lznt1/text-4095; 1–1 of 1 /lzx/program.exe"
	if document := inBrowser(t, page); !strings.Contains(document, want) || !strings.Contains(document, "under 1.1") {
		t.Errorf("got %s", regexp.MustCompile(`<h1.*`).FindString(document))
	}
}

func TestPageGoesBackAndTakesGlobs(t *testing.T) {
	page := strings.Replace(htmlOf(t, "sample"), "Content-Security-Policy", "none", 1) + `<script>
		const seen = [], search = text => { $("search").value = text; $("search").oninput(); seen.push(view.matches.map(f => f.name).join()); };
		for (const text of ["*.DLL", "*.d", "users/**/*.t?t", "/logs/*r*r*", "(*", " C:\\Windows\\*.dll "]) search(text);
		$("search").value = "";
		for (let i = 0; i < 2; i++) [...document.querySelectorAll(".tile.folder")].find(t => t.title.startsWith("/Users/")).click();
		seen.push(view.folder.path);
		addEventListener("popstate", () => $("title").textContent = [...seen, view.folder.path].join("; "));
		history.back();
	</script>`
	if document := inBrowser(t, page); !strings.Contains(document, ">shell.dll; ; notes.txt; server.log; ; shell.dll; /Users/ann/; /Users/<") {
		t.Errorf("got %s", regexp.MustCompile(`<h1.*`).FindString(document))
	}
}
