// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* COUNT and BEARER are worked out afresh here, so as not to trust the module. */
#include <stdlib.h>

#include "base/table.h"
#include "lib/sim/audit.h"
#include "lib/sim/world.h"

struct input {
	uint8_t key[BEST_KEY_LEN];
	uint32_t count;
	uint16_t bearer, direction;
};

struct use {
	struct table_node node;
	struct input input;
	size_t len;
	uint8_t message[];
};

static struct table macs, keystreams;
static struct hash_key hash_key;

void audit_begin(void)
{
	sim_random_octets(&hash_key, sizeof(hash_key));
	sim_check(!table_init(&macs) && !table_init(&keystreams),
		  "out of memory");
}

static void forget(struct table_node *node, void *arg)
{
	free(container_of(node, struct use, node));
}

void audit_end(void)
{
	table_each(&macs, forget, NULL);
	table_each(&keystreams, forget, NULL);
	table_free(&macs);
	table_free(&keystreams);
}

static void record(struct table *table, const uint8_t *key, bool has_bearer,
		   const struct best_header *header, const uint8_t *text,
		   size_t len)
{
	struct use *use = sim_alloc(sizeof(*use) + header->id.len + len), *old;
	struct input *input = &use->input;
	struct table_node *node;
	uint32_t hash;

	memcpy(input->key, key, BEST_KEY_LEN);
	input->count = header->counter;
	while (input->count && !(input->count >> 24))
		input->count <<= 8;
	input->bearer = has_bearer && header->user ? 21 : 0;
	input->direction = header->downlink;
	use->len = header->id.len + len;
	memcpy(use->message, header->id.octets, header->id.len);
	memcpy(use->message + header->id.len, text, len);

	hash = hash_octets(&hash_key, input, sizeof(*input));
	for (node = table_first(table, hash); node; node = table_next(node)) {
		old = container_of(node, struct use, node);
		if (memcmp(&old->input, input, sizeof(*input)) != 0)
			continue;
		sim_check(
			old->len == use->len &&
				!memcmp(old->message, use->message, use->len),
			"one %s key protects two messages under COUNT %08x, bearer %u and direction %u",
			table == &macs ? "integrity" : "cipher", input->count,
			input->bearer, input->direction);
		free(use);
		return;
	}
	table_add(table, &use->node, hash);
}

void audit_mac(const uint8_t *key, const struct best_header *header,
	       const uint8_t *text, size_t len)
{
	record(&macs, key, true, header, text, len);
}

void audit_cipher(const uint8_t *key, enum best_cipher cipher,
		  const struct best_header *header, const uint8_t *text,
		  size_t len)
{
	if (cipher != BEST_CIPHER_EEA0 && !best_header_is_start(header))
		record(&keystreams, key, cipher != BEST_CIPHER_GEA4, header,
		       text, len);
}
