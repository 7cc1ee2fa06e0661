# The guard answers 503 unless the proxy has applied the gate's allow. For PostgREST it
# also sends the body that the gate judged, and masks the database's errors. It needs
# extensionApis.enableLua in Envoy Gateway's own configuration.
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: EnvoyExtensionPolicy
metadata:
  name: squidgate-rewrite-guard
  namespace: app
spec:
  targetRefs:
  - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: api}
  lua:
  - type: Inline
    inline: |
      local namespace = "envoy.filters.http.ext_authz"
      local allows = {allowed = true, public_path = true, cors_preflight = true}
      local withheld = "The request failed. The message is withheld, since it could show data outside your view."

      function envoy_on_request(request)
        local metadata, headers = request:streamInfo():dynamicMetadata(), request:headers()
        local gate = metadata:get(namespace) or {}
        local allowed = allows[gate.reason]
        if gate.mode == "shadow" then
          -- A shadow gate that speaks after the live one undoes its headers.
          allowed = not gate.enforced
        end
        if not allowed or (gate.target and gate.target ~= headers:get(":path")) then
          metadata:set(namespace, "hide_errors", "false")
          request:respond({[":status"] = "503"}, "Envoy did not apply the answer of squidgate.\n")
          return
        end
        -- The code of a compressed error could not be read.
        if gate.hide_errors == "true" then headers:remove("accept-encoding") end
        if gate.body then request:body(true):setBytes(gate.body) end
        -- This comes last: until then a write names a schema that does not exist.
        if gate.profile == "" then
          request:headers():remove("content-profile")
        elseif gate.profile then
          request:headers():replace("content-profile", gate.profile)
        end
      end

      function envoy_on_response(response)
        if (tonumber(response:headers():get(":status")) or 0) < 400 then return end
        local gate = response:streamInfo():dynamicMetadata():get(namespace) or {}
        if gate.hide_errors ~= "true" then return end

        local body = response:body()
        local text = body and body:getBytes(0, body:length()) or ""
        if text:find('^{"code":"PGRST%d+"') then return end
        local headers = response:headers()
        -- Even in the answer to a HEAD, these tell of the text.
        for _, name in ipairs({"content-length", "content-encoding", "etag"}) do headers:remove(name) end
        if text == "" then return end
        local code = text:find("^%s*{") and text:match('[{,]%s*"code"%s*:%s*("%w+")') or "null"
        headers:replace("content-type", "application/json; charset=utf-8")
        body:setBytes('{"code":' .. code .. ',"details":null,"hint":null,"message":"' .. withheld .. '"}')
      end
