/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A hash table of nodes that are embedded in their objects. */
#ifndef BEST_BASE_TABLE_H
#define BEST_BASE_TABLE_H

#include <stddef.h>
#include <stdint.h>

#define HASH_INPUT_MAX 48

/* Random, and secret from whoever chooses the input. */
struct hash_key {
	uint64_t words[HASH_INPUT_MAX / 4 + 1];
};

/* Reads at most HASH_INPUT_MAX octets. */
uint32_t hash_octets(const struct hash_key *key, const void *octets,
		     size_t len);

struct table_node {
	struct table_node *next;
	uint32_t hash;
};

struct table {
	struct table_node **buckets;
	size_t size;
	size_t count;
};

int table_init(struct table *table);
void table_free(struct table *table);

/* This cannot fail: without the memory to grow, the table only gets slower. */
void table_add(struct table *table, struct table_node *node, uint32_t hash);
void table_remove(struct table *table, struct table_node *node);

/* The first node with @hash, and the next with the same one. */
struct table_node *table_first(const struct table *table, uint32_t hash);
struct table_node *table_next(const struct table_node *node);

/* @fn may remove its own node, but no other, and add none. */
void table_each(struct table *table,
		void (*fn)(struct table_node *node, void *arg), void *arg);

#endif
