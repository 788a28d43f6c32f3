package admin

import (
	"crypto/sha256"
	_ "embed" // the page's sources
	"encoding/base64"
	"io"
	"net/http"
	"strings"
)

// The scripts are joined, in this order, into one module.
var (
	//go:embed page/index.html
	indexHTML string
	//go:embed page/style.css
	styleCSS string
	//go:embed page/text.js
	textJS string
	//go:embed page/model.js
	modelJS string
	//go:embed page/charts.js
	chartsJS string
	//go:embed page/overview.js
	overviewJS string
	//go:embed page/table.js
	tableJS string
	//go:embed page/detail.js
	detailJS string
	//go:embed page/main.js
	mainJS string
)

// page is one document with its style and script inside, so that it has no URL
// to get wrong under a prefix. Its policy admits those two alone, by hash.
type page struct{ html, policy string }

func newPage() page {
	style, styleHash := inline(styleCSS)
	script, scriptHash := inline(textJS + modelJS + chartsJS + overviewJS + tableJS + detailJS + mainJS)
	return page{
		html: strings.NewReplacer("/*style*/", style, "/*script*/", script).Replace(indexHTML),
		policy: "default-src 'none'; style-src " + styleHash + "; script-src " + scriptHash +
			"; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'" +
			"; require-trusted-types-for 'script'",
	}
}

// inline returns source as a browser will see it, and its hash. Browsers drop
// the carriage returns of a Windows checkout before hashing.
func inline(source string) (text, hash string) {
	text = strings.ReplaceAll(source, "\r\n", "\n")
	sum := sha256.Sum256([]byte(text))
	return text, "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

func (p page) serve(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", p.policy)
	w.Header().Set("Referrer-Policy", "same-origin")
	_, _ = io.WriteString(w, p.html) // fails only if the client has gone
}
