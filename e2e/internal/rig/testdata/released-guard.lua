local allows = {allowed = true, public_path = true, cors_preflight = true}
function envoy_on_request(request)
  local gate = request:streamInfo():dynamicMetadata():get("envoy.filters.http.ext_authz") or {}
  local allowed = allows[gate.reason] or gate.mode == "shadow"
  if not allowed or (gate.target and gate.target ~= request:headers():get(":path")) then
    request:respond({[":status"] = "503"}, "Envoy did not apply the answer of squidgate.\n")
  end
end
