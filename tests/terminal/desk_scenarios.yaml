# What a picker's desk does. The terminal (desk.py) and the page (picker-desk.js) both pass these.
#
# Each begins with two open picks of 12 from the shelf B1-000: `a` (sku-a into box-a), then `b`.
# A step does one thing:
#   planner  publishes instructions, or changes fields of them
#   rejects  the planner rejects the confirmation of that pick
#   scan, wait (seconds), choose, correct (a pick), answer (a quantity)
#   do       start, confirm, none, short, break or return
# and then checks:
#   reports  all that the step sent. Default: nothing
#   next, pending, good, warning, alarm   the kind of feedback, with parts of its text
#   without  what the feedback does not say
#   silent   there is no feedback
#   chosen, question (about a void pick), prompt (for a quantity)

a scan of the shelf or the product confirms, and is pending until the planner shows it:
  - {planner: {b: {location: L2, barcodes: ["4006381333931"]}}}
  - {scan: B1-000, reports: [confirm a 12 B1-000], pending: [12 of 12, Send box-a on], chosen: b}
  - {wait: 600, pending: 12 of 12}
  - {planner: {a: {state: done, picked_quantity: 12}}, good: [Confirmed 12 of 12, Send box-a on]}
  - {scan: "]E04006381333931", reports: [confirm b 12 sku-b], chosen: null}

a rejected confirmation is never shown as booked, and its pick comes back:
  - {planner: {b: {location: L2}}}
  - {do: confirm, reports: [confirm a 12]}
  - {rejects: a, alarm: NOT BOOKED}
  - {scan: box-a, reports: [start a], chosen: a}

a bin with several products is confirmed by its own label:
  - {planner: {a: {location: A-01/sku-a}}}
  - {scan: A-01, reports: [confirm a 12 A-01/sku-a]}

the product of another pick is wrong:
  - {scan: sku-b, alarm: "WRONG CODE: sku-b. Nothing was booked.", chosen: a}

a new order of the list leaves the chosen pick chosen:
  - {planner: {a: {start: 99}, earlier: {start: 0}}, chosen: a}
  - {scan: sku-a, reports: [confirm a 12 sku-a], chosen: earlier}

a pick whose tote has a barcode is booked only after that is scanned:
  - {planner: {a: {tote_id: T1}}}
  - {scan: sku-a, alarm: Scan T1 first}
  - {scan: T1, reports: [start a], next: [T1, B1-000]}
  - {scan: sku-a, reports: [confirm a 12 sku-a]}

a further scan of the shelf or the product books nothing for the next tote, however late:
  - {planner: {b: {sku: sku-a}}}
  - {scan: box-a, reports: [start a]}
  - {scan: B1-000, reports: [confirm a 12 B1-000], chosen: b}
  - {wait: 2}
  - {scan: sku-a, alarm: [was for the pick before, scan box-b and then this code again]}
  - {wait: 600}
  - {scan: B1-000, alarm: was for the pick before}
  - {scan: box-b, reports: [start b]}
  - {scan: sku-a, reports: [confirm b 12 sku-a]}

nor for the tote after the next:
  - {planner: {b: {location: L2}, c: {start: 90, sku: sku-a}}}
  - {scan: sku-a, reports: [confirm a 12 sku-a]}
  - {planner: {b: {state: withdrawn, handed_to: P2}}, chosen: c}
  - {scan: sku-a, alarm: was for the pick before}
  - {do: start, reports: [start c]}
  - {scan: sku-a, reports: [confirm c 12 sku-a]}

nor for a second line of the same product in the same tote:
  - {planner: {b: {sku: sku-a, container_id: box-a}}}
  - {scan: box-a, reports: [start a]}
  - {scan: sku-a, reports: [confirm a 12 sku-a, start b], pending: Keep box-a}
  - {scan: sku-a, alarm: was for the pick before}
  - {scan: box-a}
  - {scan: sku-a, reports: [confirm b 12 sku-a]}

a scan meant for a pick that was confirmed elsewhere confirms no other:
  - {planner: {a: {state: done, picked_quantity: 12}}, warning: is booked already, chosen: b}
  - {scan: B1-000, alarm: was for the pick before}

a tote chooses its picks one after the other, in any order:
  - planner:
      c: {start: 20, container_id: box, tote_id: T7}
      d: {start: 80, container_id: box, tote_id: T7}
      e: {start: 90, container_id: box, tote_id: T7}
  - {scan: T7, reports: [start c]}
  - {scan: box}
  - {scan: sku-c, reports: [confirm c 12 sku-c, start d], pending: Keep T7}
  - {choose: e, reports: [start e]}
  - {scan: sku-e, reports: [confirm e 12 sku-e, start d]}
  - {scan: sku-d, reports: [confirm d 12 sku-d], pending: Send T7 on, chosen: a}
  - {scan: T7, alarm: T7 has no more picks for you}

nothing is started or booked for a container that has not left the depot:
  - {planner: {a: {launched: false}, b: {launched: false}}}
  - {do: start, alarm: box-a has not left the depot}
  - {do: confirm, alarm: has not left the depot}
  - {do: short, alarm: has not left the depot, prompt: false}
  - {scan: sku-a, alarm: has not left the depot}
  - {planner: {b: {launched: true, tote_id: T2}}, chosen: b}

the refusal ends when the container has left:
  - {planner: {a: {launched: false}, b: {launched: false}}}
  - {do: start, alarm: box-a has not left the depot}
  - {planner: {a: {launched: true, tote_id: T1}}, next: T1 is now for you to pick, chosen: a}

its own label proves that a container has come:
  - {planner: {a: {launched: false}, b: {launched: false}}}
  - {scan: box-a, reports: [start a]}
  - {scan: sku-a, reports: [confirm a 12 sku-a]}

a launch that is undone takes the pick out of the picker's hand:
  - {planner: {a: {tote_id: T1}, b: {launched: false}}}
  - {do: start, reports: [start a]}
  - {planner: {a: {tote_id: null, launched: false}}, alarm: [has not left, hold to B1-000]}
  - {scan: sku-a, alarm: has not left the depot}

the word that a launch is undone ends with the next launch:
  - {planner: {b: {launched: false}}}
  - {planner: {a: {launched: false}}, alarm: has not left}
  - {planner: {a: {launched: true, tote_id: T2}}, next: T2 is now for you to pick}

a pick that is withdrawn at the depot leaves without a question:
  - {planner: {a: {launched: false}, b: {launched: false}}}
  - {planner: {a: {state: withdrawn, cause: cancelled}}, warning: is cancelled, chosen: b}

a pick that is replaced at the depot is not to be left:
  - {planner: {a: {launched: false}, b: {launched: false}}}
  - planner:
      a: {state: withdrawn, cause: changed}
      c: {start: 10, container_id: box-a, launched: false}
    warning: has changed
    without: Leave it
    chosen: c

a lowered order is announced, and the first scan after it books nothing:
  - {scan: box-a, reports: [start a]}
  - {planner: {a: {wanted_quantity: 2}}, alarm: [take 2, Return the rest to B1-000]}
  - {scan: sku-a, alarm: [take 2, confirm again]}
  - {scan: sku-a, reports: [confirm a 2 sku-a]}
  - {planner: {a: {state: done, picked_quantity: 2}}, good: Confirmed 2 of 2}

an order that is raised again is announced too:
  - {planner: {a: {wanted_quantity: 2}}}
  - {do: short, reports: [start a], prompt: true}
  - {planner: {a: {wanted_quantity: null}}, alarm: take 12, prompt: false}

a confirmation that crossed a lowering tells of the surplus:
  - {do: confirm, reports: [confirm a 12]}
  - planner: {a: {state: done, picked_quantity: 12, wanted_quantity: 2}}
    alarm: [wants only 2, Leave the goods in box-a, Send box-a on]

news that comes at once is all told:
  - {do: confirm, reports: [confirm a 12]}
  - {do: start, reports: [start b]}
  - planner:
      a: {state: done, picked_quantity: 12, wanted_quantity: 0}
      b: {state: withdrawn, cause: cancelled}
    alarm: [order-a wants none, order-b is cancelled]

a replacement follows the pick that it replaces:
  - {scan: box-a, reports: [start a]}
  - planner: {a: {state: withdrawn, cause: changed}, c: {start: 90, container_id: box-a, sku: sku-a, quantity: 2}}
    alarm: has changed
  - {do: none, reports: [start c], next: Keep box-a}
  - {scan: sku-a, reports: [confirm c 2 sku-a]}

a cancel with the pick in hand sounds, and says what to do with the goods and the tote:
  - {planner: {a: {tote_id: T1}}}
  - {scan: T1, reports: [start a]}
  - planner: {a: {state: withdrawn, cause: cancelled}}
    alarm: [order-a is cancelled, Return what you hold to B1-000]
    question: true
  - {scan: sku-a, alarm: is cancelled}
  - {scan: T1, alarm: is cancelled}
  - {scan: box-b, alarm: Answer the question first, chosen: a}
  - {do: none, next: [hold to B1-000, Send T1 on], chosen: b}
  - {scan: T1, alarm: [is cancelled, Send T1 on]}
  - {scan: B1-000, alarm: was for the pick before}

a cancel after the first line:
  - {planner: {b: {container_id: box-a, location: L2}}}
  - {scan: box-a, reports: [start a]}
  - {scan: sku-a, reports: [confirm a 12 sku-a, start b]}
  - {planner: {b: {state: withdrawn, cause: cancelled}}, alarm: is cancelled, question: true}
  - {do: confirm, reports: [confirm b 12]}
  - planner: {b: {state: done, picked_quantity: 12, wanted_quantity: 0}}
    alarm: [wants none, Leave the goods in box-a, Send box-a on]

a cancel closes the question how many:
  - {do: short, reports: [start a]}
  - {planner: {a: {state: withdrawn, cause: cancelled}}, alarm: is cancelled, prompt: false}
  - {do: short, prompt: true}
  - {answer: 5, reports: [confirm a 5]}

a pick that is lowered to nothing is asked about like a cancelled one:
  - {do: start, reports: [start a]}
  - {planner: {a: {wanted_quantity: 0}}, alarm: is cancelled, question: true}
  - {do: none, reports: [confirm a 0], chosen: b}

the tote of a cancelled pick that was not chosen is explained:
  - {planner: {b: {state: withdrawn, cause: cancelled, tote_id: T2}}, chosen: a}
  - {scan: T2, alarm: [order-b is cancelled, Send T2 on]}

another tote clears a withdrawn pick that was not in hand:
  - {planner: {a: {state: withdrawn}}, question: true}
  - {scan: box-b, reports: [start b], question: false}

a short pick takes a number up to the quantity, and no scan:
  - {do: short, reports: [start a]}
  - {answer: 13, alarm: from 0 to 12, prompt: true}
  - {scan: sku-a, alarm: A scan is no answer}
  - {answer: 0, reports: [confirm a 0]}
  - {planner: {a: {state: done, picked_quantity: 0}}, good: "Short pick: 0 of 12"}

a number for a pick that was confirmed elsewhere is not reported for the next:
  - {do: short, reports: [start a]}
  - {planner: {a: {state: done, picked_quantity: 12}}, prompt: false, chosen: b}

any pick that is done can be corrected:
  - {do: short, reports: [start a]}
  - {answer: 0, reports: [confirm a 0]}
  - {planner: {a: {state: done, picked_quantity: 0}}}
  - {do: confirm, reports: [confirm b 12]}
  - {correct: a}
  - {answer: 25, alarm: from 0 to 24}
  - {answer: 12, reports: [confirm a 12], pending: 12 of 12}
  - {planner: {a: {picked_quantity: 12}}, good: Corrected to 12 of 12}

a pick that goes to a colleague leaves without a question:
  - {planner: {a: {state: withdrawn, handed_to: P2}}, warning: has gone to P2. Leave it., chosen: b}
  - {scan: sku-b, reports: [confirm b 12 sku-b]}

scanning it soon after asks what became of it:
  - {planner: {a: {state: withdrawn, handed_to: P2}}}
  - {wait: 20}
  - {scan: sku-a, alarm: has gone to P2, question: true}
  - {do: none, chosen: b}

a pick in hand is asked about even if it has gone to a colleague:
  - {do: start, reports: [start a]}
  - {planner: {a: {state: withdrawn, handed_to: P2}}, alarm: has gone to P2, question: true}
  - {do: confirm, reports: [confirm a 12]}

a break between two lines frees the second, and the return asks nothing:
  - {planner: {b: {container_id: box-a, location: L2}}}
  - {scan: box-a, reports: [start a]}
  - {scan: sku-a, reports: [confirm a 12 sku-a, start b]}
  - {do: break, reports: [break]}
  - {do: break}
  - planner: {b: {state: withdrawn, cause: picker_changed, handed_to: P2}}
  - {do: return, reports: [return], warning: has gone to P2, question: false, chosen: null}
  - {scan: sku-b, question: false}

a pick that is cancelled during a break asks nothing:
  - {do: start, reports: [start a]}
  - {do: break, reports: [break]}
  - {planner: {a: {state: withdrawn, cause: cancelled}}, warning: is cancelled, chosen: b}

a colleague's tote is named, and is left for them:
  - planner:
      c: {picker: P2, tote_id: T3}
      d: {picker: P3, buffer: B3, tote_id: T4}
      e: {picker: P2, container_id: box-a}
      f: {picker: P2, tote_id: T5, state: done, picked_quantity: 12}
  - {scan: T3, alarm: T3 is for P2 (order order-c). Leave it at B1.}
  - {scan: T4, alarm: T4 is for P3 at B3}
  - {scan: T5, alarm: T5 has no more picks for you}
  - {do: confirm, reports: [confirm a 12], pending: Leave box-a for P2}

the word to leave a colleague's tote ends when the tote comes to this picker:
  - {planner: {c: {picker: P2, tote_id: T3}}}
  - {scan: T3, alarm: T3 is for P2}
  - planner:
      c: {state: withdrawn, handed_to: P1}
      d: {container_id: box-c, tote_id: T3}
    next: T3 is now for you to pick

an old word to leave a pick does not stand over a new one:
  - planner:
      a: {state: withdrawn, handed_to: P2}
      b: {state: withdrawn, handed_to: P2}
    warning: of order order-a has gone to P2. Leave it.
    chosen: null
  - {wait: 90}
  - {planner: {c: {sku: sku-a}}, chosen: c, silent: true}

a tote that went to a colleague is theirs until they have finished it:
  - {planner: {b: {state: withdrawn, handed_to: P2}}}
  - {scan: box-b, alarm: has gone to P2. Leave it.}
  - {planner: {c: {picker: P2, container_id: box-b, state: done, picked_quantity: 12}}}
  - {scan: box-b, alarm: no more picks for you. Send it on.}

a picker with two buffers is told at which one the tote is theirs:
  - {planner: {b: {buffer: B2}, c: {picker: P2, container_id: box-b}}}
  - {scan: box-b, reports: [start b], next: [box-b at B2, "At B1, leave it for P2"]}

a sign-in link is named, and its token is not shown:
  - scan: https://opp.example.com/picker#token=WyJwaWNrZXIiLCJkZW1vIiwiUDIiLDFd.secret
    alarm: That is the sign-in link of P2. Nothing was booked.
  - scan: WyJkZXBvdCIsImRlbW8iLG51bGwsMV0.0123456789012345678901234567890123456789012
    alarm: That is the sign-in link of the depot.
  - {scan: "HTTP://X/PICKER#TOKEN=wYj.SECRET", alarm: That is a sign-in link.}
  - {scan: Wye-7, alarm: WRONG CODE}
