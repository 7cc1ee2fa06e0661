package importer

import (
	"bytes"
	"encoding/json"
	"regexp"

	"github.com/squidgate/squidgate/internal/text"
)

// format is a kind of input.
type format int

const (
	serviceNowExport format = iota // also whatever is none of the others
	openAPI
	postgrestDump
	odataXML
	odataJSON
	odataServiceDocument
	webPage
	nothing
)

// xmlProlog is what may stand before the root element.
const xmlProlog = `(?s)^(\s|<\?.*?\?>|<!--.*?-->|<!(?i:DOCTYPE)[^>]*>)*`

var (
	edmxRoot    = regexp.MustCompile(xmlProlog + `<([\w.-]+:)?Edmx[\s>]`)
	serviceRoot = regexp.MustCompile(xmlProlog + `<([\w.-]+:)?service\s[^>]*www\.w3\.org/2007/app`)
	htmlRoot    = regexp.MustCompile(xmlProlog + `<(?i:html|head)[\s>]`)

	yamlVersion = regexp.MustCompile(`(?m)(^|\r)["']?(openapi|swagger)["']?[\s\x{a0}]*:[\s\x{a0}]*["']?\d`)
	yamlPaths   = regexp.MustCompile(`(?m)(^|\r)["']?paths["']?\s*:`)
	// jsonStart also matches a comment or a Markdown fence before the object.
	jsonStart = regexp.MustCompile("^(\\{|//|/\\*|```json)")
	// These find the format of JSON that is broken, so that its reader can say where.
	jsonOpenAPI = regexp.MustCompile(`[{,\n]\s*["']?(openapi|swagger)["']?\s*:\s*["']?\d\.\d`)
	jsonDump    = regexp.MustCompile(`[{,\n]\s*"db(Tables|Relationships|MediaHandlers)"\s*:`)
	jsonCSDL    = regexp.MustCompile(`[{,\n]\s*["']\$Version["']\s*:`)
)

// detect tells the format by the content.
func detect(data []byte) format {
	content := bytes.TrimSpace(text.Decode(data))
	switch {
	case len(content) == 0:
		return nothing
	case jsonStart.Match(content):
		return detectJSON(content)
	case edmxRoot.Match(content):
		return odataXML
	case serviceRoot.Match(content):
		return odataServiceDocument
	case htmlRoot.Match(content):
		return webPage
	case !bytes.HasPrefix(content, []byte("<")) && yamlVersion.Match(content) && yamlPaths.Match(content):
		return openAPI
	}
	return serviceNowExport
}

func detectJSON(content []byte) format {
	var top map[string]json.RawMessage
	broken := json.Unmarshal(content, &top) != nil
	switch {
	case top["openapi"] != nil, top["swagger"] != nil, broken && jsonOpenAPI.Match(content):
		return openAPI
	case top["dbTables"] != nil, broken && jsonDump.Match(content):
		return postgrestDump
	case top["$Version"] != nil, broken && jsonCSDL.Match(content):
		return odataJSON
	case top["@odata.context"] != nil, top["@context"] != nil && top["value"] != nil:
		return odataServiceDocument
	}
	return serviceNowExport
}
