/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the two ends of a daemon's local socket agree on: words and places. */
#ifndef BEST_BASE_ADMIN_WIRE_H
#define BEST_BASE_ADMIN_WIRE_H

#include <stddef.h>
#include <sys/types.h>
#include <sys/un.h>

struct error;

#define ADMIN_VERSION "best1"
#define ADMIN_LINE_MAX 4096 /* With its newline. */
#define ADMIN_WORDS_MAX 16
#define ADMIN_PATH_SIZE sizeof(((struct sockaddr_un *)0)->sun_path)

/* All zeros is empty. Memory that it gives up is wiped. */
struct admin_text {
	char *octets;
	size_t len, size;
	int failed;
};

/* Adds @text, with \xNN for each octet that is not printable or in @also. */
void admin_put(struct admin_text *out, const char *text, const char *also);
/* Adds a word and then @end, which is a space or a newline. */
void admin_put_word(struct admin_text *out, const char *word, char end);
void admin_put_end(struct admin_text *out, char end);
void admin_text_free(struct admin_text *text);

/* In place. Returns -1 for a bad escape, or one for a null. */
int admin_unescape(char *text);

/* Splits and unescapes @line in place. Returns the number of words, or -1. */
int admin_split(char *line, char *words[ADMIN_WORDS_MAX]);

/* "EPERM" for EPERM. Numbers differ between architectures; names do not. */
const char *admin_error_name(int error);

/* Where the daemon in @role listens by default in this network namespace. */
int admin_default_path(char path[ADMIN_PATH_SIZE], const char *role,
		       struct error *err);

int admin_address(struct sockaddr_un *address, const char *path,
		  struct error *err);

/* Fails if anyone but root and @owner could put a socket at @path. */
int admin_check_place(const char *path, uid_t owner, struct error *err);

#endif
