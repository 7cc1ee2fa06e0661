package odata_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/squidgate/squidgate/internal/testkit/importtest"
)

const metadataXML = `<?xml version="1.0" encoding="utf-8"?>
<!-- Two sets share a type, so only a binding can tell them apart. -->
<edmx:Edmx Version="4.0" xmlns:edmx="http://docs.oasis-open.org/odata/ns/edmx"><edmx:DataServices>
<Schema Namespace="My.Model" Alias="M" xmlns="http://docs.oasis-open.org/odata/ns/edm">
  <EntityType Name="Thing"><Property Name="ID" Type="Edm.Int32"/></EntityType>
  <EntityType Name="Server" BaseType="M.Thing">
    <Property Name="Größe" Type="Edm.Int32"/>
    <NavigationProperty Name="Owner" Type="M.User"/>
    <NavigationProperty Name="Guest" Type="M.User"/>
    <NavigationProperty Name="Parts" Type="Collection(M.Server)" ContainsTarget="true"/>
  </EntityType>
  <EntityType Name="User" BaseType="My.Model.Thing"><NavigationProperty Name="Servers" Type="Collection(My.Model.Server)"/></EntityType>
  <EntityType Name="Loop" BaseType="M.Loop"/>
</Schema>
<Schema Namespace="Service"><EntityContainer Name="All">
  <EntitySet Name="Servers" EntityType="M.Server"><NavigationPropertyBinding Path="Owner" Target="Service.All/Staff"/></EntitySet>
  <EntitySet Name="Staff" EntityType="M.User"/>
  <EntitySet Name="Visitors" EntityType="M.User"/>
  <EntitySet Name="Loops" EntityType="M.Loop"/>
  <Singleton Name="Me" Type="M.User"/>
  <FunctionImport Name="Reboot" Function="M.Reboot"/>
</EntityContainer></Schema>
</edmx:DataServices></edmx:Edmx>
`

const metadataJSON = `{"$Version": "4.01", "$EntityContainer": "Service.All",
"My.Model": {"$Alias": "M",
  "Thing": {"$Kind": "EntityType", "$Key": ["ID"], "ID": {}, "ID@Core.Description": "x"},
  "Server": {"$Kind": "EntityType", "$BaseType": "M.Thing", "Größe": {},
    "Owner": {"$Kind": "NavigationProperty", "$Type": "M.User"},
    "Guest": {"$Kind": "NavigationProperty", "$Type": "M.User"},
    "Parts": {"$Kind": "NavigationProperty", "$Type": "M.Server", "$Collection": true, "$ContainsTarget": true}},
  "User": {"$Kind": "EntityType", "$BaseType": "My.Model.Thing",
    "Servers": {"$Kind": "NavigationProperty", "$Type": "My.Model.Server", "$Collection": true}},
  "Loop": {"$Kind": "EntityType", "$BaseType": "M.Loop"}},
"Service": {"All": {"$Kind": "EntityContainer",
  "Servers": {"$Collection": true, "$Type": "M.Server", "$NavigationPropertyBinding": {"Owner": "Staff"}},
  "Staff": {"$Collection": true, "$Type": "M.User"},
  "Visitors": {"$Collection": true, "$Type": "M.User"},
  "Loops": {"$Collection": true, "$Type": "M.Loop"},
  "Me": {"$Type": "M.User"},
  "Reboot": {"$Function": "M.Reboot"}}}}`

func TestEachFormOfMetadataGivesOnePolicy(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Replace(metadataXML, "utf-8", "utf-16", 1))
	latin, _ := charmap.ISO8859_1.NewEncoder().String(strings.Replace(metadataXML, "utf-8", "iso-8859-1", 1))
	for _, text := range []string{metadataXML, metadataJSON, wide, latin, strings.ReplaceAll(metadataXML, "\n", "\r\n")} {
		importtest.Expect(t, text, `
			odata /{configuration}
			Servers [ID,Größe] Owner>Staff
			Staff [ID] Servers>Servers
			Visitors [ID] Servers>Servers`,
			`singleton "Me"`, `"Loops" is left out`, "where every relation leads")
	}
}
