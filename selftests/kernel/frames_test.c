// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* What the loaded module puts on the wire, and what it takes from there. */
#include <kselftest_harness.h>

#include "kernel/lib/app.h"
#include "lib/frame_records.h"

static struct octets field(const struct rsp *rsp, const char *name)
{
	return hex(rsp_text(rsp, name));
}

static int add_record(struct agent *agent, const struct rsp *rsp,
		      struct attr plane)
{
	struct octets id = field(rsp, "SESSION"), cipher = field(rsp, "K_ENC");
	struct octets integrity = field(rsp, "K_INT");
	int key_id = rsp_decimal(rsp, "KEY_ID");

	must(!CALL(agent, ENDPOINT_FLUSH));
	return ADD(agent, 1, BIN(SESSION_ID, id.data, id.len),
		   U32(CIPHER, record_cipher(rsp)),
		   U32(INTEGRITY, record_integrity(rsp)),
		   U32(MAC_LEN, rsp_decimal(rsp, "MAC_OCTETS")),
		   U32(LENGTH_LEN, rsp_decimal(rsp, "LENGTH_OCTETS")),
		   U32(CONFIDENTIALITY, BEST_CONFIDENTIALITY_PREFERRED),
		   NEST(KEY, U32(KEYSET_ID, key_id),
			BIN(KEYSET_CIPHER_KEY, cipher.data, cipher.len),
			BIN(KEYSET_INTEGRITY_KEY, integrity.data,
			    integrity.len)),
		   U32(KEY_ID, key_id), plane);
}

/* The module has only the Start's plain form, whose MAC the agent checks. */
static struct octets frame_of(struct agent *agent, const struct rsp *rsp)
{
	struct octets frame = field(rsp, "FRAME"), id = field(rsp, "SESSION");
	struct octets text = field(rsp, "PAYLOAD"), key = field(rsp, "K_INT");
	uint8_t *body = frame.data + 2 + id.len;
	int role = agent->role;

	if (!record_is_start(rsp))
		return frame;
	agent->role = -1;
	must(!CALL(agent, MAC_GET, U32(INTEGRITY, record_integrity(rsp)),
		   U32(MAC_LEN, rsp_decimal(rsp, "MAC_OCTETS")),
		   BIN(MAC_KEY, key.data, key.len),
		   BIN(SESSION_ID, id.data, id.len), U32(COUNTER, 1),
		   BIN(MESSAGE, text.data, text.len), FLAG(DOWNLINK)));
	agent->role = role;
	memcpy(body, text.data, text.len);
	nla_memcpy(body + text.len, AT(agent->replies, MAC), BEST_MAC_MAX);
	return frame;
}

static bool sends(const struct side *side, const struct rsp *rsp)
{
	struct octets data = field(rsp, "PAYLOAD");
	struct octets frame = frame_of(side->agent, rsp);
	bool user = rsp_decimal(rsp, "USER"),
	     down = rsp_decimal(rsp, "DIRECTION");
	struct sockaddr_best to = address_of(METERS, down ? IMSI : "", 0);
	uint32_t last = rsp_decimal(rsp, "COUNTER") - 1;
	struct attr plane =
		NEST(CONTROL_PLANE,
		     U32(PLANE_TX_LAST, last - (last && !(last % 256))));

	if (user)
		plane.type = BEST_A_USER_PLANE;
	must(!add_record(side->agent, rsp, plane));
	if (user)
		must(sendto(side->app, data.data, data.len, 0, (void *)&to,
			    sizeof(to)) == (ssize_t)data.len);
	else
		must(!CALL(side->agent, CONTROL_SEND, HANDLE(1),
			   BIN(MESSAGE, data.data, data.len),
			   FLAG_IF(START, record_is_start(rsp))));

	/* Under GEA4 the Start has taken counter 1 from both planes. */
	if (record_cipher(rsp) == BEST_CIPHER_GEA4 && user && down && !last)
		return take(side->wire).data[1] == 2;
	return same(frame, take(side->wire));
}

static bool receives(const struct side *side, const struct rsp *rsp)
{
	struct octets frame = frame_of(side->agent, rsp), body;
	struct message *control;

	must(!add_record(side->agent, rsp, OMIT(USER_PLANE)));
	put(side->wire, frame);
	if (rsp_decimal(rsp, "USER"))
		return same(field(rsp, "PAYLOAD"), take(side->app));
	control = notice(side->agent, BEST_CMD_CONTROL_NTF);
	body = octets_of(AT(control, MESSAGE));
	if (record_is_start(rsp))
		return !AT(control, HANDLE) &&
		       body.len == frame.len - 2 - field(rsp, "SESSION").len &&
		       !memcmp(body.data, frame.data + frame.len - body.len,
			       body.len);
	return GET(control, HANDLE) == 1 &&
	       GET(control, COUNTER) ==
		       (long long)rsp_decimal(rsp, "COUNTER") &&
	       same(field(rsp, "PAYLOAD"), body);
}

static struct side any_cipher_side(void)
{
	struct side s = ue_side();

	close(s.app);
	must(!ADD(s.agent, 2,
		  U32(CONFIDENTIALITY, BEST_CONFIDENTIALITY_PREFERRED)));
	s.app = best_socket(0);
	must(!set_option(s.app, SOL_BEST, BEST_CONFIDENTIALITY,
			 BEST_CONFIDENTIALITY_PREFERRED));
	must(!connect_to(s.app, METERS));
	return s;
}

static void check_frames(struct __test_metadata *_metadata, struct rsp *rsp)
{
	struct side sides[] = { any_cipher_side(), {} };
	int down;

	sides[1] = network_side();
	while (rsp_next(rsp)) {
		down = rsp_decimal(rsp, "DIRECTION");
		EXPECT_TRUE(sends(&sides[down], rsp) &&
			    receives(&sides[!down], rsp))
		{
			TH_LOG("the record at line %u", rsp_line(rsp));
		}
	}
	TH_LOG("%u records", rsp_count(rsp));
	EXPECT_EQ(0, all_drops(sides[0].agent) + all_drops(sides[1].agent));
}

TEST(built_in_frames_are_sent_and_received)
{
	check_frames(_metadata, rsp_from_text("built in", built_in_frames));
}

TEST(all_frames_on_file_are_sent_and_received)
{
	struct rsp *rsp = rsp_open("emsdp_frames");

	if (!rsp)
		SKIP(return, "no test vectors");
	check_frames(_metadata, rsp);
}

/* What one side opens, the other must seal into the same octets. */
static bool passes(const struct side *from, const struct side *to,
		   const struct rsp *rsp, const char *name)
{
	struct sockaddr_best peer = address_of(METERS, IMSI, 0);
	struct octets frame = field(rsp, name), text;
	bool user = frame.data[0] & 0x80;

	must(!add_record(to->agent, rsp, OMIT(USER_PLANE)));
	must(!add_record(from->agent, rsp,
			 NEST(CONTROL_PLANE,
			      U32(PLANE_TX_LAST, frame.data[1] - 1))));
	put(to->wire, frame);
	if (from->agent->role == BEST_ROLE_UE)
		peer = address_of(METERS, "", 0);
	if (user) {
		text = take(to->app);
		must(sendto(from->app, text.data, text.len, 0, (void *)&peer,
			    sizeof(peer)) == 4);
	} else {
		text = octets_of(AT(notice(to->agent, BEST_CMD_CONTROL_NTF),
				    MESSAGE));
		must(!CALL(from->agent, CONTROL_SEND, HANDLE(1),
			   BIN(MESSAGE, text.data, text.len)));
	}
	return same(frame, take(from->wire));
}

TEST(the_frames_of_all_handshakes_on_file_are_sent_and_received)
{
	struct rsp *rsp = rsp_open("emsdp_handshakes");
	struct side ue, hse;

	if (!rsp)
		SKIP(return, "no test vectors");
	ue = any_cipher_side();
	hse = network_side();
	while (rsp_next(rsp)) {
		ASSERT_TRUE(passes(&ue, &hse, rsp, "CONFIRMATION"));
		ASSERT_TRUE(passes(&ue, &hse, rsp, "TERMINATE"));
		ASSERT_TRUE(passes(&hse, &ue, rsp, "TERMINATED"));
		ASSERT_TRUE(passes(&hse, &ue, rsp, "PROTECTED_REJECT"));
		if (rsp_has(rsp, "KEYS_RESPONSE"))
			ASSERT_TRUE(passes(&hse, &ue, rsp, "KEYS_RESPONSE"));
		if (rsp_decimal(rsp, "TO_EAS"))
			continue;
		ASSERT_TRUE(passes(&ue, &hse, rsp, "PING"));
		ASSERT_TRUE(passes(&hse, &ue, rsp, "PONG"));
	}
}

TEST(all_drops_on_file_are_counted_by_reason)
{
	long long wanted[BEST_A_STATS_MAX + 1] = {}, drops = 0;
	struct rsp *rsp = rsp_open("emsdp_drops");
	struct side s = network_side();
	int reason;

	if (!rsp)
		SKIP(return, "no test vectors");
	while (rsp_next(rsp)) {
		ASSERT_EQ(0, add_record(s.agent, rsp, OMIT(USER_PLANE)));
		put(s.wire, field(rsp, "FRAME"));
		reason = record_drop_reason(rsp);
		if (!reason) {
			ASSERT_STREQ("hello", hear(s.app));
			continue;
		}
		wanted[reason]++;
		ASSERT_EQ(wanted[reason],
			  stat_reaches(s.agent, reason, wanted[reason]))
		{
			TH_LOG("%s", rsp_text(rsp, "CASE"));
		}
		ASSERT_EQ(++drops, all_drops(s.agent));
		ASSERT_TRUE(silent(s.app));
	}
	ASSERT_EQ(0, notices(s.agent, BEST_CMD_CONTROL_NTF));
}

TEST(every_mac_and_length_size_works)
{
	struct side s = network_side();
	struct frame f = { .counter = 1, .text = "reading", .handle = 1 };

	for (f.mac_len = 4; f.mac_len <= 16; f.mac_len += 4) {
		for (f.length_len = 0; f.length_len <= 4; f.length_len++) {
			ASSERT_EQ(0, ADD(s.agent, ++f.handle,
					 U32(MAC_LEN, f.mac_len),
					 U32(LENGTH_LEN, f.length_len)));
			f.downlink = false;
			put(s.wire, seal(f));
			ASSERT_STREQ(f.text, hear(s.app));
			f.downlink = true;
			ASSERT_EQ(7, say_to(s.app, IMSI, f.handle, f.text));
			ASSERT_TRUE(same(seal(f), take(s.wire)));
		}
	}
}

TEST(seven_keys_work_and_the_network_follows_only_to_newer_ones)
{
	struct side s = network_side();

	for (int id = 2; id <= 7; id++) {
		ASSERT_EQ(0, CALL(s.agent, KEY_NEW, HANDLE(1), KEY(id)));
	}
	ASSERT_EQ(1, GET(session(s.agent, 1), KEY_ID));
	for (int id = 1; id <= 7; id++) {
		put(s.wire, UP(id, "up", .key_id = id));
		ASSERT_STREQ("up", hear(s.app));
		ASSERT_EQ(id,
			  GET(notice(s.agent, BEST_CMD_SESSION_NTF), KEY_ID));
		ASSERT_EQ(4, say_to(s.app, IMSI, 0, "down"));
		ASSERT_TRUE(same(DOWN(id, "down", .key_id = id), take(s.wire)));
	}
	put(s.wire, UP(8, "late", .key_id = 3));
	ASSERT_STREQ("late", hear(s.app));
	ASSERT_EQ(7, GET(session(s.agent, 1), KEY_ID));
	ASSERT_EQ(0, notices(s.agent, BEST_CMD_SESSION_NTF));

	ASSERT_EQ(0, CALL(s.agent, KEY_DEL, HANDLE(1), U32(KEY_ID, 3)));
	put(s.wire, UP(9, "gone", .key_id = 3));
	ASSERT_STAT(s.agent, DROP_UNKNOWN_KEY, 1);
}

TEST(replays_are_dropped_and_late_frames_are_not)
{
	static const int counters[] = { 3, 5, 4, 10, 7, 10, 3, 200, 72, 73 };
	static const char *const heard[] = { "3", "5",	 "4", "10",
					     "7", "200", "73" };
	struct side s = network_side();
	char text[12];

	for (size_t i = 0; i < ARRAY_SIZE(counters); i++) {
		sprintf(text, "%d", counters[i]);
		put(s.wire, UP(counters[i], text));
	}
	for (size_t i = 0; i < ARRAY_SIZE(heard); i++) {
		ASSERT_STREQ(heard[i], hear(s.app));
	}
	ASSERT_STAT(s.agent, DROP_REPLAY, 3);
	ASSERT_EQ(3, GET_IN(session(s.agent, 1), STATS, STATS_DROP_REPLAY));

	/* The control plane has a window of its own. */
	put(s.wire, UP(3, "c", .control = true));
	ASSERT_EQ(1, GET(notice(s.agent, BEST_CMD_CONTROL_NTF), NEWEST));
	put(s.wire, UP(2, "c", .control = true));
	ASSERT_EQ(-1, GET(notice(s.agent, BEST_CMD_CONTROL_NTF), NEWEST));
	ASSERT_TRUE(silent(s.wire));
}

TEST(strict_order_drops_late_frames)
{
	struct side s = network_side();

	ASSERT_EQ(0, SET(s.agent, FLAG(STRICT_ORDER)));
	put(s.wire, UP(5, "5"));
	put(s.wire, UP(4, "4"));
	put(s.wire, UP(6, "6"));
	ASSERT_STREQ("5", hear(s.app));
	ASSERT_STREQ("6", hear(s.app));
	ASSERT_STAT(s.agent, DROP_REPLAY, 1);
}

TEST(no_cut_or_changed_frame_is_delivered)
{
	struct octets good = UP(257, "some twenty octets..."), bad;
	struct side s = network_side();
	long long sent = 0;

	for (size_t len = 0; len < good.len; len++, sent++) {
		bad = good;
		bad.len = len;
		put(s.wire, bad);
	}
	for (size_t bit = 0; bit < good.len * 8; bit++, sent++) {
		bad = good;
		bad.data[bit / 8] ^= 1 << bit % 8;
		put(s.wire, bad);
	}
	ASSERT_TRUE(eventually(all_drops(s.agent) == sent));
	ASSERT_TRUE(silent(s.app));
	ASSERT_EQ(0, GET_IN(session(s.agent, 1), USER_PLANE, PLANE_RX_TOP));
	put(s.wire, good);
	ASSERT_STREQ("some twenty octets...", hear(s.app));
}

TEST(counters_skip_256_and_never_wrap)
{
	struct side s = ue_side();

	ASSERT_EQ(0, ADD(s.agent, 2, U32(REPLACES, 1),
			 NEST(USER_PLANE, U32(PLANE_TX_LAST, 255))));
	ASSERT_EQ(1, say(s.app, "a"));
	ASSERT_TRUE(same(UP(257, "a", .handle = 2), take(s.wire)));

	ASSERT_EQ(0, ADD(s.agent, 3, U32(REPLACES, 2),
			 NEST(USER_PLANE, U32(PLANE_TX_LAST, 0xfffffffe)),
			 NEST(CONTROL_PLANE, U32(PLANE_TX_LAST, 0xffffffff))));
	ASSERT_EQ(1, say(s.app, "b"));
	ASSERT_TRUE(same(UP(0xffffffff, "b", .handle = 3), take(s.wire)));
	ASSERT_EQ(-EOVERFLOW, say(s.app, "c"));
	ASSERT_EQ(-EOVERFLOW,
		  CALL(s.agent, CONTROL_SEND, HANDLE(3), RAW(MESSAGE, "c")));
	ASSERT_TRUE(silent(s.wire));
}

TEST(reject_08_answers_unknown_session_unknown_key_and_bad_mac)
{
	struct octets forged = UP(257, "x");
	struct side s = network_side();

	put(s.wire, UP(7, "", .handle = 9));
	ASSERT_TRUE(same(hex("01070980090108"), take(s.wire)));
	put(s.wire, UP(8, "x", .key_id = 2, .control = true));
	ASSERT_TRUE(same(hex("01080180090108"), take(s.wire)));
	forged.data[forged.len - 1] ^= 1;
	put(s.wire, forged);
	ASSERT_TRUE(same(hex("0201010180090108"), take(s.wire)));
	ASSERT_STAT(s.agent, REJECTS_SENT, 3);
}

TEST(reject_08_answers_nothing_else)
{
	struct side s = network_side(), ue;

	/* Shorter than the answer, a Reject, unprotected data, RFU, a replay. */
	put(s.wire, hex("890109aabbcc"));
	put(s.wire, hex("01070980090108"));
	put(s.wire, hex("810109aabbccddeeff"));
	put(s.wire, hex("c90109aabbccddeeff"));
	put(s.wire, UP(1, "once"));
	put(s.wire, UP(1, "once"));
	ASSERT_STAT(s.agent, DROP_REPLAY, 1);
	ASSERT_EQ(1, STAT(s.agent, DROP_UNKNOWN_SESSION));
	ASSERT_EQ(2, STAT(s.agent, DROP_MALFORMED));
	ASSERT_EQ(0, STAT(s.agent, TX_FRAMES));

	ue = ue_side();
	put(ue.wire, DOWN(2, "stray", .handle = 9));
	ASSERT_STAT(ue.agent, DROP_UNKNOWN_SESSION, 1);
	ASSERT_EQ(0, STAT(ue.agent, TX_FRAMES));
}

TEST(reject_08_keeps_to_its_rate)
{
	struct octets stray = UP(1, "x", .handle = 9);
	struct side s = network_side();
	long long began = now_ms(), sent;

	ASSERT_EQ(0, SET(s.agent, U32(REJECT_RATE, 3)));
	for (int i = 0; i < 200; i++)
		put(s.wire, stray);
	ASSERT_STAT(s.agent, DROP_UNKNOWN_SESSION, 200);
	sent = STAT(s.agent, REJECTS_SENT);
	ASSERT_GE(sent, 3);
	ASSERT_LE(sent, 3 * ((now_ms() - began) / 1000 + 2));
	ASSERT_TRUE(eventually((put(s.wire, stray),
				STAT(s.agent, REJECTS_SENT) > sent)));
}

TEST(the_address_moves_only_on_the_newest_frame_that_verifies)
{
	struct side s = network_side();
	int other = udp_open("127.0.0.2", 4000, "127.0.0.1", HSE_PORT);
	struct octets forged = UP(9, "forged");

	put(s.wire, UP(5, "first"));
	forged.data[4] ^= 1;
	put(other, forged);
	put(other, hex("01090110"));
	put(other, UP(5, "first"));
	put(other, UP(4, "late"));
	ASSERT_STREQ("first", hear(s.app));
	ASSERT_STREQ("late", hear(s.app));
	ASSERT_EQ(4, say_to(s.app, IMSI, 0, "here"));
	ASSERT_TRUE(same(DOWN(1, "here"), take(s.wire)));

	take(other);
	put(other, UP(6, "moved"));
	ASSERT_STREQ("moved", hear(s.app));
	ASSERT_EQ(5, say_to(s.app, IMSI, 0, "there"));
	ASSERT_TRUE(same(DOWN(2, "there"), take(other)));
	ASSERT_TRUE(silent(s.wire));
}

TEST(a_ue_takes_unverified_frames_only_from_its_hse)
{
	struct side s = ue_side();
	int other = udp_open("127.0.0.2", HSE_PORT, "127.0.0.1", UE_PORT);

	put(other, hex("01010180090108"));
	put(other, DOWN(1, "start", .control = true));
	ASSERT_STAT(s.agent, DROP_STRANGER, 2);
	ASSERT_EQ(0, notices(s.agent, BEST_CMD_CONTROL_NTF));

	put(other, DOWN(1, "verified"));
	ASSERT_STREQ("verified", hear(s.app));
	ASSERT_EQ(2, say(s.app, "up"));
	ASSERT_TRUE(same(UP(1, "up"), take(s.wire)));
}

TEST(control_messages_have_1_to_2048_octets)
{
	struct octets most = pattern(BEST_MESSAGE_MAX);
	struct octets over = pattern(BEST_MESSAGE_MAX + 1);
	struct side s = network_side();

	put(s.wire, UP(1, "", .control = true));
	put(s.wire, UP(2, .payload = &over, .control = true));
	put(s.wire, UP(3, .payload = &most, .control = true));
	ASSERT_TRUE(same(most,
			 octets_of(AT(notice(s.agent, BEST_CMD_CONTROL_NTF),
				      MESSAGE))));
	ASSERT_STAT(s.agent, DROP_BAD_LENGTH, 2);
	ASSERT_EQ(0, CALL(s.agent, CONTROL_SEND, HANDLE(1),
			  BIN(MESSAGE, most.data, most.len)));
	ASSERT_TRUE(same(DOWN(2, .payload = &most, .control = true),
			 take(s.wire)));
}

TEST_HARNESS_MAIN
