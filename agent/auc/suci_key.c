// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/suci_key.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/config.h"
#include "base/error.h"
#include "base/file.h"
#include "base/hex.h"
#include "base/log.h"

#define VERSION "1"

struct draft {
	int profile;
	uint8_t id;
	uint8_t private_key[ECIES_PRIVATE_LEN];
};

static const char *const schemes[] = {
	[ECIES_PROFILE_A] = "a",
	[ECIES_PROFILE_B] = "b",
};

int suci_key_parse_scheme(const char *text, struct error *err)
{
	return config_choice(text, "scheme", schemes, ARRAY_SIZE(schemes), err);
}

const char *suci_key_scheme(const struct suci_key *key)
{
	return schemes[ecies_key_profile(key->key)];
}

static int parse_scheme(void *field, const struct config_value *value,
			struct error *err)
{
	int *profile = field;

	*profile = suci_key_parse_scheme(value->text, err);
	return *profile;
}

static int parse_version(void *field, const struct config_value *value,
			 struct error *err)
{
	if (strcmp(value->text, VERSION) != 0)
		return error_set(err,
				 "this program knows only format " VERSION);
	return 0;
}

static const struct config_setting settings[] = {
	{ "version", .parse = parse_version },
	{ "scheme", CONFIG_CUSTOM(struct draft, profile, parse_scheme),
	  .required = true },
	{ "id", CONFIG_UINT(struct draft, id, 0, UINT8_MAX), .required = true },
	{ "private-key", CONFIG_HEX(struct draft, private_key),
	  .required = true },
	{}
};

int suci_key_load(const char *path, struct suci_key *key, struct error *err)
{
	static const struct config_section sections[] = {
		{ "suci-key", settings, .required = true },
		{}
	};
	struct draft draft = {};
	struct stat st;
	int ret = config_read(path, sections, &draft, CONFIG_SECRET, err);

	if (!ret && ecies_key_load(draft.profile, draft.private_key, &key->key))
		ret = error_set(err,
				"%s: private-key is not a key of scheme %s",
				path, schemes[draft.profile]);
	key->id = draft.id;
	explicit_bzero(&draft, sizeof(draft));
	if (!ret && !stat(path, &st) && (st.st_mode & S_IROTH))
		log_warn("every user can read the key in %s; chmod 600 it",
			 path);
	return ret;
}

static int write_new(const char *path, const char *text, struct error *err)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	ssize_t len = (ssize_t)strlen(text);
	int ret;

	if (fd < 0)
		return error_errno(err, "cannot create %s", path);
	errno = ENOSPC; /* A short write sets none. */
	if (write(fd, text, len) != len || fsync(fd))
		ret = error_errno(err, "cannot write %s", path);
	else
		ret = file_sync_parent(path, err);
	close(fd);
	if (ret)
		unlink(path);
	return ret;
}

int suci_key_save(const char *path, const struct suci_key *key,
		  struct error *err)
{
	char hex[HEX_SIZE(ECIES_PRIVATE_LEN)], text[256];
	uint8_t raw[ECIES_PRIVATE_LEN];
	int ret;

	if (ecies_key_private(key->key, raw))
		return error_set(err, "cannot export the private key");
	snprintf(text, sizeof(text),
		 "[suci-key]\nversion = " VERSION
		 "\nscheme = %s\nid = %u\nprivate-key = %s\n",
		 suci_key_scheme(key), key->id,
		 hex_encode(hex, raw, sizeof(raw)));
	ret = write_new(path, text, err);
	explicit_bzero(raw, sizeof(raw));
	explicit_bzero(hex, sizeof(hex));
	explicit_bzero(text, sizeof(text));
	return ret;
}
