// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The commands that go to a daemon's local socket, and not to the module. */
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/admin_call.h"
#include "base/error.h"
#include "base/escape.h"
#include "base/loop.h"
#include "bestctl.h"
#include "names.h"

int daemon_call(const struct invocation *in, enum best_role role,
		const char *const *words, admin_line_fn *fn, void *arg,
		struct error *err)
{
	char path[ADMIN_PATH_SIZE];

	if (!in->socket && admin_default_path(path, role_name(role), err))
		return -1;
	return admin_call(in->socket ?: path, words, in->timeout, fn, arg, err);
}

struct psk {
	char identity[128], key[129];
};

static bool copy_plain(char *to, size_t size, const char *word)
{
	return !word[strspn(word, "0123456789abcdef-")] &&
	       (size_t)snprintf(to, size, "%s", word) < size;
}

static int take_psk(void *arg, int count, char **words, struct error *err)
{
	struct psk *psk = arg;

	if (strcmp(words[0], "psk") != 0)
		return 0;
	if (count < 3 ||
	    !copy_plain(psk->identity, sizeof(psk->identity), words[1]) ||
	    !copy_plain(psk->key, sizeof(psk->key), words[2]))
		return error_set(err, "the daemon's key makes no sense");
	return 0;
}

int command_psk(const struct invocation *in, struct error *err)
{
	const char *identity = in->args[1];
	const char *words[] = { "psk", in->args[0],
				in->fresh ? "fresh" : identity, NULL };
	struct psk psk = {};
	int ret;

	process_protect();
	ret = daemon_call(in, identity ? BEST_ROLE_EAS : BEST_ROLE_UE, words,
			  take_psk, &psk, err);
	if (!ret && !psk.key[0])
		ret = error_set(err, "the daemon gave no key");
	if (!ret && in->json)
		printf("{\"identity\": \"%s\", \"psk\": \"%s\"}\n",
		       psk.identity, psk.key);
	else if (!ret)
		printf("%s %s\n", psk.identity, psk.key);
	explicit_bzero(&psk, sizeof(psk));
	return ret;
}

struct listing {
	const struct invocation *in;
	const char *role;
	size_t count;
};

static int print_flow(void *arg, int count, char **words, struct error *err)
{
	char service[ESCAPE_SIZE(BEST_SERVICE_SIZE)];
	char peer[ESCAPE_SIZE(BEST_PEER_SIZE)];
	struct listing *listing = arg;
	const char *wanted = listing->in->selection.peer;
	const char *name = count > 5 ? words[5] : "";
	json_int_t handle, idle;
	json_t *flow;

	if (strcmp(words[0], "flow") != 0 || count < 5 ||
	    (wanted && strcmp(wanted, name) != 0))
		return 0;
	if (strlen(words[1]) >= BEST_SERVICE_SIZE ||
	    strlen(name) >= BEST_PEER_SIZE)
		return error_set(err, "the daemon's flow makes no sense");
	handle = strtoll(words[3], NULL, 10);
	idle = strtoll(words[4], NULL, 10);
	if (!listing->in->json) {
		printf("%s\t%s\t%s\t%lld\t%llds\n", words[2],
		       *name ? escape_text(peer, name, strlen(name)) : "-",
		       escape_text(service, words[1], strlen(words[1])), handle,
		       idle / 1000);
		return 0;
	}
	flow = json_pack("{ss ss sI sI}", "role", listing->role, "address",
			 words[2], "handle", handle, "idle_ms", idle);
	if (!flow)
		return error_set(err, "the daemon's flow makes no sense");
	json_set_name(flow, "service", "service_hex", words[1]);
	json_set_name(flow, "peer", "peer_hex", name);
	fputs(listing->count++ ? ",\n" : "\n", stdout);
	json_dumpf(flow, stdout, JSON_ENSURE_ASCII);
	json_decref(flow);
	return 0;
}

int command_flows(const struct invocation *in, struct error *err)
{
	const char *words[] = { "flows", in->selection.service, NULL };
	struct listing listing = { .in = in };
	bool found = false;
	int ret;

	if (in->json)
		fputs("{\"flows\": [", stdout);
	for (int role = 0; role < ROLES; role++) {
		if (in->role >= 0 && role != in->role)
			continue;
		listing.role = role_name(role);
		ret = daemon_call(in, role, words, print_flow, &listing, err);
		if (ret && (ret != ADMIN_ABSENT || in->role >= 0))
			return -1;
		found |= !ret;
	}
	if (!found)
		return error_set(
			err,
			"no daemon of this network namespace has a socket in /run/best; see --socket");
	if (in->json)
		puts("\n]}");
	return 0;
}
