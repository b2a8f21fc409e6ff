/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* AES-128 in bulk. The module has it from the kernel crypto API. */
#ifndef BEST_CRYPTO_AES_H
#define BEST_CRYPTO_AES_H

#include "../compat/portable.h"

#define BEST_AES_BLOCK 16
#define BEST_AES_SCRATCH 1536

/* An engine belongs to one user at a time, and takes any key. */
struct best_aes;

int best_aes_ctr(struct best_aes *aes, const u8 *key, const u8 *iv, u8 *text,
		 size_t len);

/* BEST_AES_SCRATCH octets that an accelerator can reach. */
u8 *best_aes_scratch(struct best_aes *aes);

/* Encrypts the first @len octets of the scratch area in place. */
int best_aes_cbc(struct best_aes *aes, const u8 *key, const u8 *iv, size_t len);

#ifdef __KERNEL__

int best_aes_init(void);
void best_aes_exit(void);

/* This sleeps, and so may the engine's operations. */
struct best_aes *best_aes_get(void);

/*
 * For softirq. Returns NULL if the caller has to wait for process context.
 * An operation may return -EINPROGRESS: the caller has then lost the engine,
 * and must leave the text alone until @resume is called.
 */
struct best_aes *best_aes_try_get(void (*resume)(void *arg, int err),
				  void *arg);

/* Takes NULL too. */
void best_aes_put(struct best_aes *aes);

/* Soon wipes the keys and text that the engines last saw. */
void best_aes_scrub(void);

#endif
#endif
