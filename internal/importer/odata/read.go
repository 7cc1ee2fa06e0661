package odata

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/squidgate/squidgate/internal/importer/api"
	"github.com/squidgate/squidgate/internal/importer/document"
)

// ReadXML reads the XML form. Text in UTF-16 must have been turned into UTF-8.
func ReadXML(text []byte) (api.Description, error) {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(name string, raw io.Reader) (io.Reader, error) {
		if utf8.Valid(text) { // saved again, with its declaration as it was
			return raw, nil
		}
		codePage, err := htmlindex.Get(name)
		if err != nil {
			return nil, err
		}
		return codePage.NewDecoder().Reader(raw), nil
	}

	var edmx struct {
		Version string   `xml:",attr"`
		Schemas []schema `xml:"DataServices>Schema"`
	}
	if err := decoder.Decode(&edmx); err != nil {
		return api.Description{}, fmt.Errorf("the $metadata document cannot be read: %w", err)
	}
	if err := checkVersion(edmx.Version); err != nil {
		return api.Description{}, err
	}
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return describe(edmx.Schemas)
		}
		if _, element := token.(xml.StartElement); element || err != nil {
			line, _ := decoder.InputPos()
			return api.Description{}, fmt.Errorf("line %d: more follows the end of the $metadata document; import one at a time", line)
		}
	}
}

func checkVersion(version string) error {
	if !strings.HasPrefix(strings.TrimSpace(version), "4") {
		return fmt.Errorf("the $metadata document is not that of OData version 4, the only one that the gate reads: its Version is %.20q", version)
	}
	return nil
}

// ReadJSON reads the JSON form of version 4.01.
func ReadJSON(root document.Node) (api.Description, error) {
	if err := checkVersion(root.Get("$Version").Text()); err != nil {
		return api.Description{}, err
	}

	var schemas []schema
	for _, namespace := range elements(root) {
		s := schema{Namespace: namespace.Name, Alias: namespace.Get("$Alias").Text()}
		for _, element := range elements(namespace) {
			switch element.Get("$Kind").Text() {
			case "EntityType":
				s.Types = append(s.Types, readType(element))
			case "ComplexType":
				s.ComplexTypes = append(s.ComplexTypes, readType(element))
			case "EntityContainer":
				s.readContainer(element)
			}
		}
		schemas = append(schemas, s)
	}
	return describe(schemas)
}

// elements are the members that are neither keywords nor annotations.
func elements(n document.Node) (named []document.Node) {
	for _, member := range n.Members() {
		if !strings.HasPrefix(member.Name, "$") && !strings.Contains(member.Name, "@") {
			named = append(named, member)
		}
	}
	return named
}

func isSet(n document.Node, flag string) bool { return strings.EqualFold(n.Get(flag).Text(), "true") }

func readType(n document.Node) structure {
	t := structure{Name: n.Name, BaseType: n.Get("$BaseType").Text()}
	for _, member := range elements(n) {
		p := property{Name: member.Name, Type: member.Get("$Type").Text(), ContainsTarget: isSet(member, "$ContainsTarget")}
		if isSet(member, "$Collection") {
			p.Type = "Collection(" + p.Type + ")"
		}
		if member.Get("$Kind").Text() == "NavigationProperty" {
			t.Navigations = append(t.Navigations, p)
		} else {
			t.Properties = append(t.Properties, p)
		}
	}
	return t
}

func (s *schema) readContainer(container document.Node) {
	for _, member := range elements(container) {
		set := entitySet{Name: member.Name, EntityType: member.Get("$Type").Text()}
		for _, b := range member.Get("$NavigationPropertyBinding").Members() {
			set.Bindings = append(set.Bindings, binding{b.Name, b.Text()})
		}
		switch {
		case set.EntityType == "": // a function or an action
		case isSet(member, "$Collection"), member.Get("$Kind").Text() == "EntitySet": // the second is Apache Olingo's
			s.Sets = append(s.Sets, set)
		default:
			s.Singletons = append(s.Singletons, set)
		}
	}
}
