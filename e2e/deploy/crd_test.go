package deploy

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"testing"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	crdv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	structural "k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/defaulting"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/objectmeta"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/pruning"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	"sigs.k8s.io/yaml"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

// crdFiles are read from the platforms' Go modules. Two of those are pinned
// here, since in go.mod they would have to agree on a version of Kubernetes.
var crdFiles = map[string][]string{
	"istio.io/api": {"kubernetes/customresourcedefinitions.gen.yaml"},
	"github.com/envoyproxy/gateway@v1.9.1": {
		"charts/gateway-helm/charts/crds/crds/gatewayapi-crds.yaml",
		"charts/gateway-helm/charts/crds/crds/generated/gateway.envoyproxy.io_securitypolicies.yaml",
	},
	"github.com/projectcontour/contour@v1.33.8": {"examples/contour/01-crds.yaml"},
}

var crdSchemas map[schema.GroupVersionKind]*crdv1.JSONSchemaProps

func loadCRDs(t *testing.T) map[schema.GroupVersionKind]*crdv1.JSONSchemaProps {
	t.Helper()
	schemas := map[schema.GroupVersionKind]*crdv1.JSONSchemaProps{}
	for module, files := range crdFiles {
		var download struct{ Dir string }
		check(t, json.Unmarshal([]byte(run(t, ".", nil, "go", "mod", "download", "-json", module)), &download))
		for _, file := range files {
			for _, document := range documents(t, rig.ReadFile(t, filepath.Join(download.Dir, file))) {
				var crd crdv1.CustomResourceDefinition
				check(t, yaml.Unmarshal(document, &crd))
				for _, version := range crd.Spec.Versions {
					if version.Served {
						schemas[schema.GroupVersionKind{Group: crd.Spec.Group, Version: version.Name, Kind: crd.Spec.Names.Kind}] = version.Schema.OpenAPIV3Schema
					}
				}
			}
		}
	}
	return schemas
}

// admit judges a custom resource with the API server's own code, as under
// strict field validation: unknown fields, defaults, the schema, then CEL rules.
func admit(t *testing.T, object *unstructured.Unstructured) error {
	t.Helper()
	if crdSchemas == nil {
		crdSchemas = loadCRDs(t)
	}
	published := crdSchemas[object.GroupVersionKind()]
	if published == nil {
		return fmt.Errorf("no platform serves %s", object.GroupVersionKind())
	}
	var props apiextensions.JSONSchemaProps
	check(t, crdv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(published, &props, nil))
	shape, err := structural.NewStructural(&props)
	check(t, err)
	validator, _, err := validation.NewSchemaValidator(&props)
	check(t, err)

	_, _, unknown, err := objectmeta.GetObjectMetaWithOptions(object.Object, objectmeta.ObjectMetaOptions{ReturnUnknownFieldPaths: true})
	if err != nil {
		return err
	}
	unknown = append(unknown, pruning.PruneWithOptions(object.Object, shape, true, structural.UnknownFieldPathOptions{TrackUnknownFieldPaths: true})...)
	if len(unknown) > 0 {
		return fmt.Errorf("unknown fields %q", unknown)
	}
	defaulting.Default(object.Object, shape)
	if errs := validation.ValidateCustomResource(nil, object.Object, validator); len(errs) > 0 {
		return errs.ToAggregate()
	}
	errs, _ := cel.NewValidator(shape, true, celconfig.PerCallLimit).Validate(t.Context(), nil, shape, object.Object, nil, celconfig.RuntimeCELCostBudget)
	return errs.ToAggregate()
}
