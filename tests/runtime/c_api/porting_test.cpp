// What a counted C runtime needs: wide values, intern tables and objects that stay on one thread.
#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <thread>

#include "tests/runtime/c_api/host.h"

namespace ftgc::test {
namespace {

FTGC_C_SUITE(CPorting);
FTGC_C_ROUTE_SUITE(CPortingCycles);

using Wide = std::array<std::uint64_t, 2>;
constexpr std::uint64_t kUndefined = 3;
// Negative tags after the payload, and a bit in a tag before it.
constexpr std::array kWideEncodings{
    ftgc_wide_encoding{{UINT64_MAX, static_cast<std::uint64_t>(-9), UINT64_MAX, kUndefined}, false},
    ftgc_wide_encoding{{64, 64, 0, kUndefined}, true}};

struct Frame {
  ftgc_var_object base;
  std::array<Wide, 3> members;
  ftgc_wide_array stack;
  Wide* items() { return reinterpret_cast<Wide*>(this + 1); }
  Wide& on_stack(std::size_t index) const { return static_cast<Wide*>(stack.values)[index]; }
};
constexpr std::array kFrameValues{offsetof(Frame, members), offsetof(Frame, members) + 16,
                                  offsetof(Frame, members) + 32};
constexpr std::array kFrameArrays{offsetof(Frame, stack)};
constexpr std::array<std::size_t, 1> kAtStart{0};

ftgc_type_spec frame_spec(ftgc_type_spec spec, const ftgc_wide_encoding& encoding) {
  spec.size = sizeof(Frame);
  spec.item_size = sizeof(Wide);
  spec.wide_encoding = &encoding;
  spec.wide_offsets = kFrameValues.data();
  spec.wide_count = kFrameValues.size();
  spec.item_wide_offsets = kAtStart.data();
  spec.wide_array_offsets = kFrameArrays.data();
  spec.item_wide_count = spec.wide_array_count = 1;
  return spec;
}

// With `is_reference` false it stores the address as a number.
void store(const ftgc_wide_encoding& encoding, Wide& edge, void* object, bool is_reference = true) {
  const auto payload =
      reinterpret_cast<std::uintptr_t>(is_reference ? ftgc_newref(object) : object);
  const std::uint64_t tag = is_reference ? UINT64_MAX : 0;
  const Wide value = encoding.tag_is_first ? Wide{tag, payload} : Wide{payload, tag};
  ftgc_wide_set(&encoding, &edge, &value);
}

TEST_P(CPortingCycles, WideValuesAreEdgesWhereverTheyLie) {
  const std::size_t before = stats().heap_bytes;
  for (const ftgc_wide_encoding& encoding : kWideEncodings) {
    ftgc_type* type = define(frame_spec(leaf(), encoding));
    Pair* bystander = make(define(listed_pair()));
    for (const std::size_t size : {1U, 2000U}) {
      Frame* frame = nullptr;
      on_threads(1, [&] {
        frame = counted<Frame>(ftgc_new_var(type, 2));
        store(encoding, frame->members[0], bystander, false);
        store(encoding, frame->members[2], frame);
        store(encoding, frame->items()[1], frame);
        for (std::size_t index = 0; index != 2 * size; ++index) {
          ASSERT_EQ(ftgc_wide_array_resize(&encoding, &frame->stack, index + 1), FTGC_OK);
          ASSERT_EQ(frame->on_stack(index)[encoding.tag_is_first ? 0 : 1], kUndefined);
          store(encoding, frame->on_stack(index), frame);
        }
        ASSERT_EQ(ftgc_wide_array_resize(&encoding, &frame->stack, size), FTGC_OK);
      });
      EXPECT_EQ(collect(), 0U);
      EXPECT_EQ(ftgc_ref_count(frame), size + 3);
      EXPECT_EQ(ftgc_wide_object(&encoding, &frame->members[2]), frame);
      EXPECT_EQ(ftgc_wide_object(&encoding, frame->members.data()), nullptr);
      ftgc_decref(frame);
      static_cast<void>(collect());
      EXPECT_EQ(alive(), 1);
    }
    EXPECT_EQ(ftgc_ref_count(bystander), 1U);
    ftgc_decref(bystander);
  }
  EXPECT_LT(stats().heap_bytes, before + 4096);
}

TEST_P(CPorting, WideValuesAreDroppedWithTheirHolderAndLeaveNil) {
  const ftgc_wide_encoding& encoding = kWideEncodings[0];
  ftgc_type_spec spec = frame_spec(leaf(), encoding);
  spec.destroy = [](void* self) {
    EXPECT_EQ(static_cast<Frame*>(self)->members[1], (Wide{0, kUndefined}));
    EXPECT_EQ(static_cast<Frame*>(self)->stack.values, nullptr);
  };
  auto* frame = static_cast<Frame*>(ftgc_new_var(define(spec), 0));
  Pair* pair = make(define(leaf()));
  ASSERT_EQ(ftgc_wide_array_resize(&encoding, &frame->stack, 1), FTGC_OK);
  store(encoding, frame->members[1], pair);
  store(encoding, frame->on_stack(0), pair);
  ftgc_decref(pair);
  EXPECT_TRUE(refused(ftgc_copy_var(frame, 1), "wide array"));
  EXPECT_EQ(ftgc_wide_array_resize(&encoding, &frame->stack, SIZE_MAX), FTGC_ERROR_NO_MEMORY);
  ftgc_decref(frame);
  EXPECT_EQ(alive(), 0);
}

TEST_P(CPorting, AWrongSpecOfWideValuesIsRefused) {
  ftgc_type_spec spec = frame_spec(leaf(), kWideEncodings[0]);
  spec.wide_encoding = nullptr;
  EXPECT_TRUE(refused(ftgc_type_new(&spec), "needs a wide_encoding"));
  const ftgc_wide_encoding nil_is_a_reference{{1, 1, 0, 1}, false};
  spec.wide_encoding = &nil_is_a_reference;
  EXPECT_TRUE(refused(ftgc_type_new(&spec), "nil must be"));
  spec = frame_spec(leaf(), kWideEncodings[0]);
  const std::array overlapping{offsetof(Frame, members) + 8};
  spec.edge_offsets = overlapping.data();
  spec.edge_count = 1;
  EXPECT_TRUE(refused(ftgc_type_new(&spec), "listed twice"));
  spec = frame_spec(leaf(), kWideEncodings[0]);
  spec.size -= 8;
  EXPECT_TRUE(refused(ftgc_type_new(&spec), "struct of two words"));
}

TEST_P(CPortingCycles, TryIncrefRefusesWhatIsBeingCleared) {
  static Pair* interned = nullptr;
  ftgc_type_spec spec = traversed_pair();
  spec.clear = [](void* self) {
    EXPECT_FALSE(ftgc_try_incref(interned));
    if (self == interned) interned = nullptr;
    FTGC_CLEAR(static_cast<Pair*>(self)->next);
  };
  Pair* ring = make_ring(define(spec));
  interned = ring->next;
  ftgc_decref(ring);
  ASSERT_TRUE(ftgc_try_incref(interned));
  EXPECT_EQ(collect(), 0U);
  ftgc_decref(interned);
  EXPECT_EQ(collect(), 2U);
}

TEST_P(CPortingCycles, AThreadBoundObjectsSlotsRunOnItsThread) {
  static thread_local int marker = 0;
  ftgc_type_spec spec = traversed_pair();
  spec.flags = FTGC_TYPE_THREAD_BOUND;
  spec.traverse = [](void* self, ftgc_visit_fn visit, void* arg) {
    FTGC_VISIT(static_cast<Pair*>(self)->next);
    return 0;
  };
  spec.clear = [](void* self) {
    EXPECT_EQ(static_cast<Pair*>(self)->other, &marker);
    FTGC_CLEAR(static_cast<Pair*>(self)->next);
  };
  ftgc_type* type = define(spec);
  Pair* ring = make_ring(type);
  ring->other = ring->next->other = &marker;
  ftgc_decref(ring);
  on_attached_threads(1, [&] { static_cast<void>(collect()); });
  EXPECT_EQ(alive(), 2);
  ftgc_safepoint();
  EXPECT_EQ(alive(), 0);
}

TEST_P(CPorting, AWeakReferenceIsTestedAndHashedWithNoLock) {
  ftgc_type* type = define(leaf());
  Pair* pair = make(type);
  Pair* other = make(type);
  const std::array weak{ftgc_weak_new(pair, nullptr, nullptr, nullptr),
                        ftgc_weak_new(pair, nullptr, nullptr, nullptr),
                        ftgc_weak_new(other, nullptr, nullptr, nullptr)};
  const auto address = reinterpret_cast<std::size_t>(pair);
  EXPECT_FALSE(ftgc_weak_is_expired(weak[0]));
  ftgc_decref(pair);
  ftgc_decref(other);
  EXPECT_TRUE(ftgc_weak_is_expired(weak[0]) && ftgc_weak_is_expired(nullptr));
  EXPECT_TRUE(ftgc_weak_equal(weak[0], weak[1]));
  EXPECT_FALSE(ftgc_weak_equal(weak[0], weak[2]) || ftgc_weak_equal(weak[0], nullptr));
  EXPECT_EQ(ftgc_weak_hash(weak[1]), address);
  for (const ftgc_weak* each : weak) ftgc_decref(each);
}

TEST_P(CPorting, AWeakDictionaryIsVisited) {
  Pair* pair = make(define(leaf()));
  using Seen = std::map<std::string, void*>;
  const auto note = [](const void* key, std::size_t size, void* value, void* seen) {
    (*static_cast<Seen*>(seen))[size != 0      ? std::string(static_cast<const char*>(key), size)
                                : key == value ? "itself"
                                               : "another"] = value;
    return 0;
  };
  Seen seen;
  for (const int kind : {FTGC_WEAK_VALUES, FTGC_WEAK_KEYS}) {
    ftgc_weak_dict* dict = ftgc_weak_dict_new(kind);
    kind == FTGC_WEAK_VALUES ? ftgc_weak_dict_set(dict, "name", 4, pair)
                             : ftgc_weak_dict_set(dict, pair, 0, pair);
    EXPECT_EQ(ftgc_weak_dict_visit(dict, note, &seen), FTGC_OK);
    EXPECT_TRUE(refused(ftgc_weak_dict_visit(dict, nullptr, &seen), "visit"));
    ftgc_decref(dict);
  }
  EXPECT_EQ(seen, (Seen{{"name", pair}, {"itself", pair}}));
  ftgc_decref(pair);
}

}  // namespace
}  // namespace ftgc::test
