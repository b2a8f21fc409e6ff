// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/admin_wire.h"

#include <ctype.h>
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "base/error.h"
#include "base/utf8.h"

static void put_octets(struct admin_text *out, const char *octets, size_t len)
{
	struct admin_text old = *out;

	if (out->failed)
		return;
	if (len > out->size - out->len) {
		out->size = 2 * (out->size + len) + 256;
		out->octets = malloc(out->size);
		if (!out->octets) {
			*out = old;
			out->failed = true;
			return;
		}
		if (old.len)
			memcpy(out->octets, old.octets, old.len);
		admin_text_free(&old);
	}
	memcpy(out->octets + out->len, octets, len);
	out->len += len;
}

void admin_put(struct admin_text *out, const char *text, const char *also)
{
	char escape[sizeof("\\xNN")];
	size_t len;

	for (; *text; text += len ?: 1) {
		len = strchr(also, *text) ? 0 : utf8_printable_char(text);
		if (len) {
			put_octets(out, text, len);
			continue;
		}
		snprintf(escape, sizeof(escape), "\\x%02x",
			 (unsigned char)*text);
		put_octets(out, escape, sizeof(escape) - 1);
	}
}

void admin_put_end(struct admin_text *out, char end)
{
	put_octets(out, &end, 1);
}

void admin_put_word(struct admin_text *out, const char *word, char end)
{
	admin_put(out, word, " \\");
	admin_put_end(out, end);
}

void admin_text_free(struct admin_text *text)
{
	if (text->octets)
		explicit_bzero(text->octets, text->len);
	free(text->octets);
	*text = (struct admin_text){};
}

int admin_unescape(char *text)
{
	char *out = text;

	while (*text) {
		if (*text != '\\') {
			*out++ = *text++;
			continue;
		}
		if (text[1] != 'x' || !isxdigit((unsigned char)text[2]) ||
		    !isxdigit((unsigned char)text[3]))
			return -1;
		*out = (char)strtoul((char[]){ text[2], text[3], 0 }, NULL, 16);
		if (!*out++)
			return -1;
		text += 4;
	}
	*out = '\0';
	return 0;
}

int admin_split(char *line, char *words[ADMIN_WORDS_MAX])
{
	char *word, *rest;
	int count = 0;

	for (; (word = strtok_r(line, " \r", &rest)); line = NULL) {
		if (count == ADMIN_WORDS_MAX || admin_unescape(word))
			return -1;
		words[count++] = word;
	}
	return count;
}

const char *admin_error_name(int error)
{
/* clang-format off */
#define NAMED(name) { name, #name }
	/* clang-format on */
	static const struct {
		int number;
		const char *name;
	} names[] = {
		NAMED(EACCES),	     NAMED(EBUSY),
		NAMED(ECONNREFUSED), NAMED(EINVAL),
		NAMED(EKEYREJECTED), NAMED(EMSGSIZE),
		NAMED(ENETDOWN),     NAMED(ENOBUFS),
		NAMED(ENOENT),	     NAMED(ENOKEY),
		NAMED(ENOMEDIUM),    NAMED(ENOMEM),
		NAMED(EOPNOTSUPP),   NAMED(EPERM),
		NAMED(EPROTO),	     NAMED(EPROTONOSUPPORT),
		NAMED(ETIMEDOUT),    NAMED(EUSERS),
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (names[i].number == error)
			return names[i].name;
	}
	return "EIO";
}

/*
 * An abstract socket would be private to the namespace by itself, but anyone
 * could take its name.
 */
int admin_default_path(char path[ADMIN_PATH_SIZE], const char *role,
		       struct error *err)
{
	struct stat net;

	if (stat("/proc/self/ns/net", &net)) {
		/* A kernel without namespaces lacks only the last part. */
		if (errno != ENOENT || stat("/proc/self", &net))
			return error_errno(err, "/proc/self/ns/net");
		net.st_ino = 0;
	}
	snprintf(path, ADMIN_PATH_SIZE, "/run/best/%s-%llu.sock", role,
		 (unsigned long long)net.st_ino);
	return 0;
}

int admin_address(struct sockaddr_un *address, const char *path,
		  struct error *err)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if (strlen(path) >= ADMIN_PATH_SIZE)
		return error_set(err, "%s: the path is longer than %zu octets",
				 path, ADMIN_PATH_SIZE - 1);
	memcpy(address->sun_path, path, strlen(path));
	return 0;
}

/* Looks at each directory of @path, from the last one up. */
static int check_directories(char *path, uid_t owner, struct error *err)
{
	bool last = true, top = false;
	struct stat st, link;

	for (; !top; last = false) {
		path = dirname(path);
		top = !strcmp(path, "/") || !strcmp(path, ".");
		if (stat(path, &st) || lstat(path, &link))
			return error_errno(err, "%s", path);
		if ((st.st_uid && st.st_uid != owner) ||
		    (link.st_uid && link.st_uid != owner))
			return error_set(err, "%s belongs to another user",
					 path);
		/* In a sticky one, others can add names but not replace any. */
		if (st.st_mode & (S_IWGRP | S_IWOTH) &&
		    (last || !(st.st_mode & S_ISVTX)))
			return error_set(err, "other users can write to %s",
					 path);
	}
	return 0;
}

int admin_check_place(const char *path, uid_t owner, struct error *err)
{
	char given[PATH_MAX], real[PATH_MAX], entry[PATH_MAX + 2];

	snprintf(given, sizeof(given), "%s", path);
	if (check_directories(given, owner, err))
		return -1;

	/* Links and a relative path lead through other directories. */
	snprintf(given, sizeof(given), "%s", path);
	if (!realpath(dirname(given), real))
		return error_errno(err, "%s", path);
	snprintf(entry, sizeof(entry), "%s/-", real);
	return check_directories(entry, owner, err);
}
