// The set that one thread tests, while others test theirs in the same pause.
//
// Each *seat* has a label of its own in the block map, in place of `testing`, and to its test the
// members of every other are outside. An object joins one set at most, and its label, tally and
// tripwire are then that seat's alone to write.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "gc/counts/tripwire.h"
#include "gc/trace/vector_set.h"

namespace ftgc::detail {

inline constexpr std::size_t kSeats = (std::size_t{256} >> block_map::kTagShift) - kSpaces;
inline FTGC_THREAD_LOCAL block_map::Tag this_seats_label = 0;

struct SeatMarks : MapMarks {
  [[gnu::always_inline]] static Space own() noexcept { return Space{this_seats_label}; }

  // The test asks only whether it is `testing`.
  [[gnu::always_inline]] static Space space(const Header* object) noexcept {
    return MapMarks::space(object) == own() ? Space::testing : Space::reached;
  }
  [[gnu::always_inline]] static bool relabel(Header* object, Space /*testing*/, Space to) noexcept {
    return MapMarks::relabel(object, own(), to);
  }
};

// A TestSet in the state's `objects`. It leaves the accounts to its user.
class SeatSet : public ListedMembers<SeatMarks> {
 public:
  // Survivors with at most `most_wired` references get a tripwire.
  SeatSet(CollectionState& state, std::int64_t most_wired) noexcept
      : ListedMembers(state.objects), most_wired_(most_wired) {}
  ~SeatSet() {
    for (std::size_t i = 0; !closed_ && i < members_.size(); ++i) let_go(i);
  }
  SeatSet(const SeatSet&) = delete;
  SeatSet& operator=(const SeatSet&) = delete;

  // Throws std::bad_alloc. So many can then be added.
  void make_room(std::size_t more) {
    if (members_.size() + more > members_.capacity()) members_.reserve(2 * members_.size() + more);
    if (keeps_words_ && members_.capacity() > words_.capacity())
      words_.reserve(members_.capacity());
  }

  // They are young, and this thread has their card.
  [[gnu::always_inline]] void add_young(block_map::Run run) noexcept {
    const std::size_t size = members_.size();
    members_.resize(size + block_map::count_bits(run.granules));
    Header** next = members_.data() + size;
    const Space label = SeatMarks::own();
    run.for_each([&](void* address) {
      auto* object = *next++ = static_cast<Header*>(address);
      MapMarks::label(object, label);
      MapMarks::tally(object).store(0, relaxed);
    });
  }

  // The concurrent scan may have words in the tallies of old objects. Survivors get theirs back.
  void expect_old_objects() noexcept { keeps_words_ = heap_mode.scanning.load(relaxed); }
  // False unless an old object is at that address of the heap. Acquire pairs with `let_go`.
  [[gnu::always_inline]] bool try_add_old(Header* object) noexcept {
    std::uint8_t old = block_map::encode(object, tag_of(Space::old));
    if (!block_map::entry(object).compare_exchange(old, block_map::encode(object, this_seats_label),
                                                   acquire)) {
      return false;
    }
    members_.push_back(object);
    if (keeps_words_) words_.push_back(MapMarks::tally(object).load(relaxed));
    MapMarks::tally(object).store(0, relaxed);
    return true;
  }
  // Takes the newest member out again, with no tripwire.
  void remove_newest() noexcept {
    let_go(members_.size() - 1);
    members_.pop_back();
    if (keeps_words_) words_.pop_back();
  }

  void close(CollectionState& state) noexcept {
    closed_ = true;
    const Space label = SeatMarks::own();
    const std::span<Header*> members(members_);
    std::size_t dead = 0;
    for (std::size_t i = 0; i < members.size(); ++i) {
      Header* object = members[i];
      if (MapMarks::space(object) == label) {
        MapMarks::label(object, Space::condemned);
        members[dead++] = object;
      } else {
        set_tripwire(object, most_wired_);
        let_go(i);
      }
    }
    members_.resize(state.dead = dead);
  }

 private:
  [[gnu::always_inline]] void let_go(std::size_t index) noexcept {
    Header* object = members_[index];
    if (keeps_words_) MapMarks::tally(object).store(words_[index], relaxed);
    block_map::entry(object).store(block_map::encode(object, tag_of(Space::old)), release);
  }

  std::int64_t most_wired_;
  std::vector<std::uint32_t> words_;
  bool keeps_words_ = false;
  bool closed_ = false;
};

}  // namespace ftgc::detail
