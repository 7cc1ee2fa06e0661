"""odatapy with the kinds of property that the inventory lacks: complex ones, lists, an enumeration and a time."""

from datetime import datetime

from odatapy.data import ComplexValue, Entity, Property, ValueType
from odatapy.edm import csdl
from odatapy.server import OData
from odatapy.server.adapters import ODataWSGIApp
from odatapy.server.inmemory import InMemoryDataStore, InMemoryProcessor

from inventory import serve

TEXT, KEY = "Edm.String", [csdl.CsdlPropertyRef(name="ID")]


def properties(**types):
    return [csdl.CsdlProperty(name=name, type=kind.removesuffix("[]"), collection=kind.endswith("[]"), nullable=name != "ID") for name, kind in types.items()]


class Provider(csdl.CsdlAbstractEdmProvider):
    def get_schemas(self):
        country = csdl.CsdlNavigationProperty(name="Country", type="Trade.Country")
        return [csdl.CsdlSchema(
            namespace="Trade",
            enum_types=[csdl.CsdlEnumType(name="Tier", members=[csdl.CsdlEnumMember("Plain", 0), csdl.CsdlEnumMember("Gold", 1)])],
            complex_types=[
                csdl.CsdlComplexType(name="Address", properties=properties(City=TEXT, DoorCode=TEXT), navigation_properties=[country]),
                csdl.CsdlComplexType(name="Phone", properties=properties(Kind=TEXT, Number=TEXT)),
            ],
            entity_types=[
                csdl.CsdlEntityType(name="Country", key=KEY, properties=properties(ID=TEXT, Secret=TEXT)),
                csdl.CsdlEntityType(name="Shop", key=KEY, properties=properties(
                    ID=TEXT, Address="Trade.Address", Phones="Trade.Phone[]", Tags=TEXT + "[]", Tier="Trade.Tier", Opened="Edm.DateTimeOffset")),
            ],
            entity_container=csdl.CsdlEntityContainer(name="Container", entity_sets=[
                csdl.CsdlEntitySet(name="Countries", type="Trade.Country"),
                csdl.CsdlEntitySet(name="Shops", type="Trade.Shop", navigation_property_bindings=[csdl.CsdlNavigationPropertyBinding("Address/Country", "Countries")]),
            ]),
        )]


def texts(**values):
    return [Property(name=name, value=value, value_type=ValueType.PRIMITIVE, type=TEXT) for name, value in values.items()]


def shop(key, city, phones, tags, tier, opened):
    entity = Entity(properties=texts(ID=key))
    address = city and ComplexValue("Trade.Address", texts(City=city, DoorCode="HIDDEN-" + key))
    entity.set_property("Address", address, ValueType.COMPLEX, "Trade.Address")
    entity.set_property("Phones", [ComplexValue("Trade.Phone", texts(Kind=kind, Number="1")) for kind in phones], ValueType.COLLECTION_COMPLEX, "Trade.Phone")
    entity.set_property("Tags", tags, ValueType.COLLECTION_PRIMITIVE, TEXT)
    entity.set_property("Tier", tier, ValueType.ENUM, "Trade.Tier")
    entity.set_property("Opened", datetime.fromisoformat(opened), ValueType.PRIMITIVE, "Edm.DateTimeOffset")
    return entity


store = InMemoryDataStore()
store.set_entities("Countries", [Entity(properties=texts(ID="NO", Secret="HIDDEN-treaty"))])
store.set_entities("Shops", [
    shop("s-1", "Oslo", ["desk"], ["food"], "Gold", "2024-01-02T06:00:00+00:00"),
    shop("s-2", "Lima", ["desk", "fax"], [], "Plain", "2024-01-02T07:00:00+00:00"),
    shop("s-3", None, [], ["toys"], None, "2024-01-02T08:00:00+00:00"),
])
odata = OData.new_instance()
handler = odata.create_handler(odata.create_service_metadata(Provider()))
handler.register(InMemoryProcessor(store))
serve(ODataWSGIApp(handler), lambda rows: None)
