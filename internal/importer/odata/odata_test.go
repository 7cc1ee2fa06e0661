package odata_test

import (
	"fmt"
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

const complexXML = `<Edmx Version="4.0"><DataServices><Schema Namespace="M">
  <ComplexType Name="Place"><Property Name="City" Type="Edm.String"/><NavigationProperty Name="Country" Type="M.Country"/></ComplexType>
  <ComplexType Name="Address" BaseType="M.Place"><Property Name="Spot" Type="M.Spot"/><Property Name="Former" Type="M.Address"/></ComplexType>
  <ComplexType Name="Spot"><Property Name="North" Type="Edm.Double"/></ComplexType>
  <ComplexType Name="Bag" OpenType="true"><NavigationProperty Name="Twin" Type="M.Shop"/></ComplexType>
  <EntityType Name="Country"><Property Name="Code" Type="Edm.String"/><NavigationProperty Name="Shops" Type="Collection(M.Shop)"/></EntityType>
  <EntityType Name="Shop">
    <Property Name="Address" Type="M.Address"/><Property Name="Doors" Type="Collection(M.Spot)"/><Property Name="More" Type="M.Bag"/>
  </EntityType>
  <EntityContainer>
    <EntitySet Name="Shops" EntityType="M.Shop"><NavigationPropertyBinding Path="Address/Country" Target="Countries"/></EntitySet>
    <EntitySet Name="Countries" EntityType="M.Country"/><EntitySet Name="Former" EntityType="M.Country"/>
  </EntityContainer>
</Schema></DataServices></Edmx>`

func TestAComplexPropertyIsListedByItsParts(t *testing.T) {
	importtest.Expect(t, complexXML, `
		odata /{configuration}
		Countries [Code] Shops>Shops
		Former [Code] Shops>Shops
		Shops [Address/City,Address/Spot/North,Doors,Doors/North,More] Address/Country>Countries More/Twin>Shops`,
		`"Address/Former" of "Shops" is left out`, `"Doors" of "Shops" is a list`)

	p, _ := importtest.Draft(t, complexXML)
	if !p.Entry("Countries").Relations[0].Many || p.Entry("Shops").Relations[0].Many {
		t.Errorf("only a collection leads to many: %+v", p.Entries())
	}
}

func TestComplexTypesThatMultiplyAreCutShort(t *testing.T) {
	var types strings.Builder
	for i := range 40 {
		fmt.Fprintf(&types, `<ComplexType Name="T%d"><Property Name="A" Type="M.T%d"/><Property Name="B" Type="M.T%[2]d"/></ComplexType>`, i, i+1)
	}
	p, result := importtest.Draft(t, `<Edmx Version="4.0"><DataServices><Schema Namespace="M">`+types.String()+
		`<EntityType Name="E"><Property Name="Tree" Type="M.T0"/><Property Name="ID"/></EntityType>
		<EntityContainer><EntitySet Name="Es" EntityType="M.E"/></EntityContainer></Schema></DataServices></Edmx>`)
	if columns := p.Entry("Es").Columns; columns[len(columns)-1] != "ID" || len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0], "more than 1000 parts") {
		t.Errorf("got %d columns and the warnings %q", len(columns), result.Warnings)
	}
}

func TestEachFormOfMetadataGivesOnePolicy(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Replace(metadataXML, "utf-8", "utf-16", 1))
	latin, _ := charmap.ISO8859_1.NewEncoder().String(strings.Replace(metadataXML, "utf-8", "iso-8859-1", 1))
	olingo := strings.NewReplacer(`{"$Collection": true, "$Type"`, `{"$Kind": "EntitySet", "$Type"`, `"Me": {`, `"Me": {"$Kind": "Singleton", `).Replace(metadataJSON)
	for _, text := range []string{metadataXML, metadataJSON, olingo, wide, latin, strings.ReplaceAll(metadataXML, "\n", "\r\n")} {
		importtest.Expect(t, text, `
			odata /{configuration}
			Servers [ID,Größe] Owner>Staff
			Staff [ID] Servers>Servers
			Visitors [ID] Servers>Servers`,
			`singleton "Me"`, `"Loops" is left out`, "where every relation leads")
	}
}
