// planted-faults [NAME]: commits a host's fault, which ASan (use-*) or TSan (race-*) must report.
// With no name it lists them.
#include <ftgc/ftgc.h>

#include <array>
#include <atomic>
#include <cstdio>
#include <string_view>
#include <thread>
#include <vector>

namespace {

using ftgc::make;
using ftgc::Ref;

void announce() { std::fputs("the fault is next\n", stderr); }

template <class T>
void touch(T& place) {
  announce();
  *static_cast<volatile T*>(&place) = T();
}

template <std::size_t Padding>
struct Padded : ftgc::Object {
  ftgc::Field<ftgc::Object> edge;
  long value = 0;
  std::atomic<long> flag{0};
  std::array<char, Padding> padding;
  using Edges = ftgc::Edges<&Padded::edge>;
};
using Small = Padded<8>;
using Large = Padded<600>;  // too large for a thread's free lists

// ---- Uses after death

// Lock-free readers may now see it, so its block will wait for them.
void show_to_readers(Ref<ftgc::Object> object) { make<ftgc::List<>>()->push(std::move(object)); }

template <class T>
long& value_of_dead() {
  return make<T>()->value;  // NOLINT(*-dangling*, *-return-stack-address): that is the fault
}

void use_plain(ftgc::Runtime& /*runtime*/) { touch(value_of_dead<Small>()); }

void use_huge(ftgc::Runtime& /*runtime*/) { touch(value_of_dead<Padded<(20U << 20U)>>()); }

template <class T>
void use_after_more_are_made(ftgc::Runtime& runtime) {
  long& stale = value_of_dead<T>();
  runtime.collect();
  std::vector<Ref<T>> others(5000);
  for (Ref<T>& other : others) other = make<T>();
  touch(stale);
}

void use_collected(ftgc::Runtime& runtime) {
  Ref<Small> object = make<Small>();
  long& stale = object->value;
  object->edge = object;
  show_to_readers(std::move(object));
  runtime.collect();
  touch(stale);
}

void use_listed(ftgc::Runtime& /*runtime*/) {
  Ref<Small> object = make<Small>();
  long& stale = object->value;
  show_to_readers(std::move(object));
  touch(stale);
}

void use_listed_edge(ftgc::Runtime& /*runtime*/) {
  Ref<Small> object = make<Small>();
  const ftgc::Field<ftgc::Object>& stale = object->edge;
  show_to_readers(std::move(object));
  announce();
  std::printf("%p\n", static_cast<void*>(stale.get()));
}

void use_listed_tail(ftgc::Runtime& /*runtime*/) {
  struct Text : ftgc::Object {
    explicit Text(ftgc::TailSpace<char> space) : chars(std::move(space)) {}
    ftgc::Tail<char> chars;
  };
  Ref<Text> text = ftgc::make_with_tail<Text, char>(100);
  char& stale = text->chars[99];
  show_to_readers(std::move(text));
  touch(stale);
}

void use_run_time_type(ftgc::Runtime& /*runtime*/) {
  struct Class : ftgc::Type<Small> {
    Class() : Type("class") {}
    long value = 0;
  };
  touch(value_of_dead<Class>());
}

// ---- Races

long unguarded = 0;

// Runs `first` on another thread and then `second` here, in an order that TSan is not told of.
template <class First, class Second>
void race(ftgc::Runtime& runtime, First first, Second second) {
  std::atomic<int> step{0};
  const auto await = [&step](int wanted) {
    while (step.load(std::memory_order_relaxed) < wanted) std::this_thread::yield();
  };
  std::thread other([&] {
    const ftgc::Attach attach(runtime);
    first();
    step.store(1, std::memory_order_relaxed);
    await(2);
  });
  await(1);
  second();
  step.store(2, std::memory_order_relaxed);
  const ftgc::Detach joining;
  other.join();
}

void race_beside_a_free(ftgc::Runtime& runtime) {
  Ref<Large> given = make<Large>();
  const auto write_and_free = [&] {
    unguarded = 1;
    given.reset();
  };
  race(runtime, write_and_free, [] {
    make<Large>();
    touch(unguarded);
  });
}

// Enough objects pass between the threads to fill batches. The atomic in a new object must not
// remember the one that lay there.
template <class T>
void race_across_reuse(ftgc::Runtime& runtime) {
  std::vector<Ref<T>> given((3U << 20U) / sizeof(T));
  for (Ref<T>& object : given) object = make<T>();
  const T* last = given.back().get();
  const auto write_and_free = [&] {
    given.erase(given.begin(), given.end() - 100);
    unguarded = 1;
    for (Ref<T>& object : given) object->flag.store(1, std::memory_order_release);
    given.clear();
  };
  race(runtime, write_and_free, [last] {
    std::vector<Ref<T>> made;
    while (made.size() < (16U << 20U) / sizeof(T)) {
      made.push_back(make<T>());
      if (made.back()->flag.load(std::memory_order_acquire) == 0 && made.back().get() == last) {
        touch(unguarded);
        return;
      }
    }
  });
}

void race_with_death(ftgc::Runtime& runtime) {
  Ref<Small> object = make<Small>();
  long* borrowed = &object->value;
  const auto drop = [&] {
    announce();
    object.reset();
  };
  race(runtime, [borrowed] { *borrowed = 1; }, drop);
}

struct Fault {
  std::string_view name;
  void (*commit)(ftgc::Runtime&);
};
constexpr Fault kFaults[] = {
    {"use-plain", use_plain},
    {"use-huge", use_huge},
    {"use-small-after-more-are-made", use_after_more_are_made<Small>},
    {"use-large-after-more-are-made", use_after_more_are_made<Large>},
    {"use-collected", use_collected},
    {"use-listed", use_listed},
    {"use-listed-edge", use_listed_edge},
    {"use-listed-tail", use_listed_tail},
    {"use-run-time-type", use_run_time_type},
    {"race-beside-a-free", race_beside_a_free},
    {"race-across-reuse-of-small", race_across_reuse<Padded<200>>},
    {"race-across-reuse-of-large", race_across_reuse<Large>},
    {"race-with-death", race_with_death},
};

}  // namespace

int main(int argc, char** argv) {
  ftgc::Runtime runtime({.automatic = false});  // a pause would order the threads
  const ftgc::Attach attach(runtime);
  for (const Fault& fault : kFaults) {
    if (argc < 2) {
      std::puts(fault.name.data());  // NOLINT(*-stringview-data-usage): each is a literal
    } else if (fault.name == argv[1]) {
      fault.commit(runtime);
    }
  }
}
