// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "diameter/config.h"

#include <string.h>

#include "base/error.h"

#define PORT_PLAIN 3868
#define PORT_TLS 5868 /* As IANA has it; the text of RFC 6733 says 5658. */

static int take_name(char name[DIAMETER_NAME_SIZE], const char *text,
		     size_t len, struct error *err)
{
	static const char allowed[] =
		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-.";

	if (!len || len >= DIAMETER_NAME_SIZE || strspn(text, allowed) < len)
		return error_set(err, "\"%.*s\" is not a domain name", (int)len,
				 text);
	memcpy(name, text, len);
	name[len] = '\0';
	return 0;
}

static int parse_name(void *field, const struct config_value *value,
		      struct error *err)
{
	return take_name(field, value->text, strlen(value->text), err);
}

static int parse_list(void *arg, const char *text, config_word_fn *add,
		      struct error *err)
{
	int count = config_words(text, add, arg, err);

	if (!count)
		return error_set(err, "the value is missing");
	return count < 0 ? -1 : 0;
}

static int add_name(void *arg, const char *word, struct error *err)
{
	struct diameter_names *names = arg;

	if (names->count == DIAMETER_CLIENTS_MAX)
		return error_set(err, "there are more than %d names",
				 DIAMETER_CLIENTS_MAX);
	return take_name(names->names[names->count++], word, strlen(word), err);
}

int diameter_parse_names(void *field, const struct config_value *value,
			 struct error *err)
{
	return parse_list(field, value->text, add_name, err);
}

bool diameter_names_have(const struct diameter_names *names, const char *name)
{
	for (unsigned int i = 0; i < names->count; i++) {
		if (!strcasecmp(names->names[i], name))
			return true;
	}
	return false;
}

static int add_peer(void *arg, const char *word, struct error *err)
{
	struct diameter_link_config *link = arg;
	size_t len = strcspn(word, "@");
	struct diameter_peer_config *peer;

	if (link->peer_count == DIAMETER_LINK_PEERS)
		return error_set(err, "there are more than %d peers",
				 DIAMETER_LINK_PEERS);
	if (!word[len])
		return error_set(err, "write \"%s\" as IDENTITY@ADDRESS[:PORT]",
				 word);
	peer = &link->peers[link->peer_count];
	if (take_name(peer->name, word, len, err))
		return -1;
	for (unsigned int i = 0; i < link->peer_count; i++) {
		if (!strcasecmp(link->peers[i].name, peer->name))
			return error_set(err, "%s comes twice", peer->name);
	}
	link->peer_count++;
	return address_parse(&peer->address, word + len + 1, DIAMETER_NO_PORT,
			     err);
}

static int parse_peers(void *field, const struct config_value *value,
		       struct error *err)
{
	return parse_list(value->object, value->text, add_peer, err);
}

int diameter_parse_transport(void *field, const struct config_value *value,
			     struct error *err)
{
	static const char *const names[] = { "tcp", "sctp" };
	struct diameter_transport *transport = field;
	int found = config_choice(value->text, "transport", names,
				  ARRAY_SIZE(names), err);

	transport->sctp = found == 1;
	return found < 0 ? -1 : 0;
}

int diameter_parse_tls(void *field, const struct config_value *value,
		       struct error *err)
{
	struct diameter_transport *transport = field;
	bool tls;

	if (config_bool(&tls, value, err))
		return -1;
	transport->plain = !tls;
	return 0;
}

/* The path is passed on in quotes, in a format that has no escapes. */
static int parse_path(void *field, const struct config_value *value,
		      struct error *err)
{
	if (config_path(field, value, err))
		return -1;
	if (strpbrk(field, "\"\n"))
		return error_set(
			err,
			"freeDiameter takes no path with a quotation mark or line break");
	return 0;
}

#define NODE struct diameter_config
#define LINK struct diameter_link_config

const struct config_setting diameter_settings[] = {
	{ "identity", CONFIG_CUSTOM(NODE, identity, parse_name),
	  .required = true },
	{ "realm", CONFIG_CUSTOM(NODE, realm, parse_name) },
	{ "ca", CONFIG_CUSTOM(NODE, ca, parse_path) },
	{ "certificate", CONFIG_CUSTOM(NODE, certificate, parse_path) },
	{ "key", CONFIG_CUSTOM(NODE, key, parse_path) },
	{ "reconnect", CONFIG_DURATION(NODE, reconnect, 1000, 3600000) },
	{ "watchdog", CONFIG_DURATION(NODE, watchdog, 6000, 3600000) },
	{}
};

const struct config_setting diameter_link_settings[] = {
	{ "peers", CONFIG_CUSTOM(LINK, peers, parse_peers), .required = true },
	{ "realm", CONFIG_CUSTOM(LINK, realm, parse_name) },
	{ "host", CONFIG_CUSTOM(LINK, host, parse_name) },
	DIAMETER_TRANSPORT_SETTINGS(LINK, transport),
	{ "timeout", CONFIG_DURATION(LINK, timeout, 100, 120000) },
	{ "max-pending", CONFIG_UINT(LINK, max_pending, 1, 65536) },
	{}
};

int diameter_config_check(const struct diameter_config *config,
			  const struct diameter_transport *transport,
			  const char *section, struct error *err)
{
	const char *dot = strchr(config->identity, '.');
	int files = !!config->ca[0] + !!config->certificate[0] +
		    !!config->key[0];

	if (!config->identity[0])
		return error_set(err, "[%s] needs a [diameter] section",
				 section);
	if (!config->realm[0] && (!dot || !dot[1]))
		return error_set(
			err,
			"[diameter] needs a realm, since its identity has no domain");
	if (!transport->plain && files < 3)
		return error_set(
			err,
			"[%s] needs ca, certificate and key in [diameter], or tls = no",
			section);
	if (files && files < 3)
		return error_set(
			err, "[diameter] needs all of ca, certificate and key");
	return 0;
}

struct address diameter_address(const struct address *address,
				const struct diameter_transport *transport)
{
	struct address full = *address;

	/* Both families have the port in the same place. */
	if (ntohs(full.in.sin_port) == DIAMETER_NO_PORT)
		full.in.sin_port = htons(transport->plain ? PORT_PLAIN :
							    PORT_TLS);
	return full;
}
