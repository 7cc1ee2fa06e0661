// An issuer of RFC 9068 and opaque access tokens. Arguments: PORT SECRET.
import { createPrivateKey, generateKeyPairSync } from "node:crypto";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const installed = createRequire(`${process.env.OIDC_PROVIDER_DIR}/`).resolve("oidc-provider");
const { default: Provider } = await import(pathToFileURL(installed));

const [port, secret] = process.argv.slice(2);
// Each key goes through PEM, since Node.js can deadlock when it exports a new key as a JWK.
const asPEM = { privateKeyEncoding: { type: "pkcs8", format: "pem" }, publicKeyEncoding: { type: "spki", format: "pem" } };
const newKey = (type, options) => createPrivateKey(generateKeyPairSync(type, { ...options, ...asPEM }).privateKey).export({ format: "jwk" });

const provider = new Provider(`http://127.0.0.1:${port}`, {
  jwks: { keys: [newKey("rsa", { modulusLength: 2048 }), newKey("ed25519")] },
  clients: [{ client_id: "partner-sync", client_secret: secret, token_endpoint_auth_method: "client_secret_post",
    grant_types: ["client_credentials"], response_types: [], redirect_uris: [] },
  { client_id: "app", client_secret: secret, token_endpoint_auth_method: "client_secret_post",
    grant_types: ["authorization_code", "refresh_token"], redirect_uris: ["http://127.0.0.1/callback"] },
  { client_id: "squidgate", client_secret: secret, grant_types: [], response_types: [], redirect_uris: [] }],
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    introspection: { enabled: true, allowedPolicy: () => true },
    revocation: { enabled: true },
    dPoP: { enabled: true },
    resourceIndicators: {
      getResourceServerInfo: (_context, resource) => ({
        audience: "data-api",
        scope: "reader x_a46gh_squidx.rest partner_data_access",
        accessTokenFormat: resource === "urn:opaque" ? "opaque" : "jwt",
        jwt: { sign: { alg: resource === "urn:ed25519" ? "Ed25519" : "RS256" } },
      }),
    },
  },
});

// This stands in for a person's sign-in, and gives the refresh token that it would end in.
provider.use(async (context, next) => {
  if (context.path !== "/signed-in") return next();
  const grant = new provider.Grant({ accountId: "ann", clientId: "app" });
  grant.addOIDCScope("offline_access");
  grant.addResourceScope("urn:opaque", "reader");
  context.body = await new provider.RefreshToken({
    accountId: "ann", client: await provider.Client.find("app"), grantId: await grant.save(),
    gty: "authorization_code", scope: "offline_access reader", resource: "urn:opaque",
  }).save();
});
provider.listen(Number(port), "127.0.0.1");
