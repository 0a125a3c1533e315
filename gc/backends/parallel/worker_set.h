// The set that one thread tests, while others test theirs in the same pause.
//
// Each *worker* has a label of its own in the block map, in place of `testing`, and to its test the
// members of every other are outside. An object is in one set at a time, and its label, gc_refs and
// decrement barrier are then that worker's alone to write. Only then can its count be trusted,
// since another worker's decrement barrier moves references between the two words.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

#include "gc/counts/decrement_barrier.h"
#include "gc/heap/object_vector.h"
#include "gc/trace/bins.h"
#include "gc/trace/vector_set.h"

namespace ftgc::detail {

inline constexpr std::size_t kMostWorkers = (std::size_t{256} >> block_map::kTagShift) - kSpaces;
inline FTGC_THREAD_LOCAL block_map::Tag this_workers_label = 0;

struct WorkerMarks : MapMarks {
  struct View : MapMarks::View {
    View() noexcept { testing_ = own(); }
  };

  [[gnu::always_inline]] static Space own() noexcept { return Space{this_workers_label}; }

  // The test asks only whether it is `testing`.
  [[gnu::always_inline]] static Space space(const Header* object) noexcept {
    return MapMarks::space(object) == own() ? Space::testing : Space::reached;
  }
  [[gnu::always_inline]] static bool relabel(Header* object, Space /*testing*/, Space to) noexcept {
    return MapMarks::relabel(object, own(), to);
  }
};

// A TestSet in the state's `objects`. It leaves the accounts to its user.
class WorkerSet : public ListedMembers<WorkerMarks> {
 public:
  // Survivors with at most `largest_with_barrier` references get a decrement barrier.
  WorkerSet(CollectionState& state, std::int64_t largest_with_barrier, bool is_only_worker) noexcept
      : ListedMembers(state.objects),
        largest_with_barrier_(largest_with_barrier),
        is_only_worker_(is_only_worker) {}
  ~WorkerSet() {
    for (std::size_t i = 0; !closed_ && i < members_.size(); ++i) let_go(i);
  }
  WorkerSet(const WorkerSet&) = delete;
  WorkerSet& operator=(const WorkerSet&) = delete;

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
    const WorkerMarks::View marks;
    run.for_each([&](void* address) {
      marks.gc_refs(*next++ = static_cast<Header*>(address)).store(0, relaxed);
    });
    block_map::retag_alone(run, tag_of(Space::young), this_workers_label);
  }

  // The concurrent scan may have words in the gc_refs of old objects. Survivors get theirs back.
  void expect_old_objects() noexcept { keeps_words_ = heap_mode.scanning.load(relaxed); }
  // Whether an old object is at that address of the heap.
  static bool is_old(const Header* object) noexcept {
    return block_map::entry(object).load(relaxed) == block_map::encode(object, tag_of(Space::old));
  }
  // For one that was there a moment ago. False if another worker has it. Acquire pairs with
  // `let_go`. The caller gives it its gc_refs.
  [[gnu::always_inline]] bool try_add_old(const WorkerMarks::View& marks, Header* object) noexcept {
    const std::uint8_t own = block_map::encode(object, this_workers_label);
    if (is_only_worker_) {
      marks.entry(object).store(own, relaxed);
    } else if (std::uint8_t old = block_map::encode(object, tag_of(Space::old));
               !marks.entry(object).compare_exchange(old, own, acquire)) {
      return false;
    }
    members_.push_back(object);
    if (keeps_words_) words_.push_back(marks.gc_refs(object).load(relaxed));
    return true;
  }
  // Takes the newest member out again, with no decrement barrier.
  void remove_newest() noexcept {
    MapMarks::gc_refs(members_.back()).store(0, relaxed);
    let_go(members_.size() - 1);
    members_.pop_back();
    if (keeps_words_) words_.pop_back();
  }

  // Sorts the newest members, which have a key each, below `Keys`. Throws std::bad_alloc.
  template <std::size_t Keys>
  void sort_newest(std::span<const std::uint8_t> keys) {
    std::array<std::size_t, Keys + 1> places{};
    for (const std::size_t key : keys) ++places[key + 1];
    std::partial_sum(places.begin(), places.end(), places.begin());
    const auto sort = [&](auto& all, auto& copy, auto next) {
      const auto newest = std::span(all).last(keys.size());
      copy.assign(newest.begin(), newest.end());
      for (std::size_t i = 0; i < keys.size(); ++i) newest[next[keys[i]]++] = copy[i];
    };
    unsorted_words_.reserve(keeps_words_ ? keys.size() : 0);
    sort(members_, unsorted_, places);
    if (keeps_words_) sort(words_, unsorted_words_, places);
  }

  // Until the gc_refs are read, a member leaves only as it is itself being read.
  template <class Visit>
  [[gnu::always_inline]] void for_each_run(std::size_t first, std::size_t end, Visit visit) const {
    constexpr std::size_t kRun = 64;
    if (is_counted_) [[unlikely]] {
      return ListedMembers::for_each_run(first, end, visit);
    }
    for (Targets rest(members_.data() + first, end - first); !rest.empty();) {
      const Targets run = rest.first(std::min(kRun, rest.size()));
      rest = rest.subspan(run.size());
      visit(run, rest.first(std::min(kRun, rest.size())));
    }
  }
  template <class Visit>
  void for_each_with_gc_refs(std::size_t first, std::size_t end, Visit visit) {
    is_counted_ = true;
    const WorkerMarks::View marks;
    const auto has_gc_refs = [marks](const Header* object) {
      return marks.gc_refs(object).load(relaxed) != 0;
    };
    const auto stop = members_.begin() + static_cast<std::ptrdiff_t>(end);
    auto next = members_.begin() + static_cast<std::ptrdiff_t>(first);
    while ((next = std::find_if(next, stop, has_gc_refs)) != stop) visit(*next++);
  }

  void close(CollectionState& state) noexcept {
    closed_ = true;
    const block_map::TagTables tags = block_map::tables;  // NOLINT(*-slicing)
    const unsigned label = unsigned{this_workers_label} << block_map::kTagShift;
    constexpr unsigned kCondemned = unsigned{tag_of(Space::condemned)} << block_map::kTagShift;
    const std::span<Header*> members(members_);
    std::size_t dead = 0;
    for (std::size_t i = 0; i < members.size(); ++i) {
      Header* object = members[i];
      Atomic<std::uint8_t>& entry = tags.entry(object);
      if (const unsigned word = entry.load(relaxed) ^ label; word < 1U << block_map::kTagShift) {
        entry.store(static_cast<std::uint8_t>(word | kCondemned), relaxed);
        members[dead++] = object;
      } else {
        set_decrement_barrier(object, largest_with_barrier_);
        let_go(i);
      }
    }
    members_.resize(state.dead = dead);
  }

 private:
  [[gnu::always_inline]] void let_go(std::size_t index) noexcept {
    Header* object = members_[index];
    if (keeps_words_) MapMarks::gc_refs(object).store(words_[index], relaxed);
    block_map::entry(object).store(block_map::encode(object, tag_of(Space::old)), release);
  }

  std::int64_t largest_with_barrier_;
  bool is_only_worker_;
  std::vector<std::uint32_t> words_;
  ObjectVector unsorted_;
  std::vector<std::uint32_t> unsorted_words_;
  bool is_counted_ = false;
  bool keeps_words_ = false;
  bool closed_ = false;
};

}  // namespace ftgc::detail
